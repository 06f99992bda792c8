"""A unit of work, and what can come of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from time import monotonic
from typing import NamedTuple

from ...core.cores import usable_cores
from ...core.errors import InputError
from ...core.storage.code_hash import changed_file, package_digest

_MOST_UNASKED = 8  # processes, each of which holds its own copy of a policy


class WorkerError(OSError):
    """The workers were lost, or cannot do the work, through no fault of the input."""


@dataclass(frozen=True)
class Workers:
    """Where jobs run: in ``count`` local processes, or on the Dask cluster at ``scheduler``.

    With ``None`` for ``count``, a run spreads over the machine's cores if it is long enough to gain.
    """

    count: int | None = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.scheduler is not None and (self.count or 1) > 1:
            raise InputError("give --workers or --scheduler, not both")

    def local_count(self) -> int:
        """The most processes that work at once on this machine."""
        return self.count or min(usable_cores(), _MOST_UNASKED)


@dataclass(frozen=True, eq=False)
class Job:
    """Something to call, in this process or another.

    Args:
        label: What progress reports call it.
        call: Takes no argument, and can be pickled.
        group: Jobs with the same one stand or fall together, and share a time limit.
        owner: Names the user's code that it runs. That gets a process which no other code uses.
        code: The hash that each package must have wherever it runs.
    """

    label: str
    call: Callable[[], object]
    group: str | None = None
    owner: str | None = None
    code: Mapping[str, str] = field(default_factory=dict)


class Lost(NamedTuple):
    """The outcome of a job whose process died, or which ran out of time."""

    reason: str


class JobResult(NamedTuple):
    """What a job returned or raised, and how long it took."""

    outcome: object
    raised: BaseException | None = None
    seconds: float = 0.0


def run_job(job: Job) -> JobResult:
    """Do a job in this process, provided that it runs the code that the job was made for."""
    try:
        _check_code(job)
        began = monotonic()
        outcome = job.call()
        seconds = monotonic() - began
        _check_code(job)
    except BaseException as error:
        return JobResult(None, error)
    return JobResult(outcome, None, seconds)


def _check_code(job: Job) -> None:
    for package, digest in job.code.items():
        if package_digest(package) != digest:
            raise WorkerError(
                f"a worker has other code in {package} than this command began with; "
                "install the same version everywhere, restart any Dask workers, and run it again"
            )
        if (path := changed_file(package)) is not None:
            raise WorkerError(f"{path} was changed while it was in use; restart any Dask workers, and run again")
