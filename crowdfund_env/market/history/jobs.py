"""Playing policies on replay instances: here, or in child processes as a leaderboard does."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple

from ...core.display.progress import progress_bar
from ...core.errors import InputError, Unsupported
from ...core.storage.code_hash import SHIPPED_PACKAGES, package_of
from ...harness.adapters import PolicyLike
from ...harness.resolve import SetUp, policy_factory, policy_label, target_factory
from ...harness.rollout import failure_text
from ...harness.targets import Target, TargetKind, find_target
from ...harness.workers import Dispatcher, Job, Lost, Workers, check_time_limit
from ...platform.env import FAMILY
from .gains import NO_PROMOTION
from .instance import Outcome, ReplayInstance


class Failure(NamedTuple):
    reason: str
    unsupported: bool = False
    loaded: bool = True


class Isolation(NamedTuple):
    """Whether a user's policy gets a process of its own, and the seconds that each policy may take."""

    isolate: bool = False
    time_limit: float | None = None


@dataclass(frozen=True)
class _Play:
    """A ``Target`` is imported only where the job runs."""

    policy: Target | SetUp
    instance: ReplayInstance

    def __call__(self) -> Outcome | Failure:
        set_up = None
        try:
            set_up = target_factory(self.policy, FAMILY.env_id) if isinstance(self.policy, Target) else self.policy
            return self.instance.play(set_up)
        except (Exception, SystemExit) as error:  # a user's policy may raise anything
            return Failure(failure_text(error), isinstance(error, Unsupported), loaded=set_up is not None)


def find_policies(policies: Sequence[PolicyLike], isolation: Isolation) -> dict[str, Target | SetUp]:
    """Each policy by its label. No code of one that is to be isolated runs here."""
    check_time_limit(isolation.time_limit)
    found: dict[str, Target | SetUp] = {}
    for policy in policies:
        name = policy_label(policy)
        if name in found and not isinstance(policy, str):
            raise InputError(f"two policies are both called {name!r}; give one another name")
        if isolation == Isolation():
            found[name] = policy_factory(policy, FAMILY.env_id)
        elif isinstance(policy, str | PathLike):
            found[name] = find_target(name, FAMILY.env_id)
        else:
            raise InputError(f"{name} is an object, which can play only in this process; name it as file.py:attr")
    return found


def play_all(
    policies: Mapping[str, Target | SetUp], cases: Mapping[str, Mapping[str, ReplayInstance]], isolation: Isolation
) -> Iterator[tuple[str, str, Outcome | Failure]]:
    """Play each policy on its ``cases`` in order, until one fails. Yield the policy, the case and the outcome.

    ``none`` goes first and has no time limit, as it compiles the kernels. A user's own follow, so as to fail early.
    """
    jobs = {}
    for name in sorted(policies, key=lambda name: (name != NO_PROMOTION, not _is_users(policies[name]))):
        group = None if name == NO_PROMOTION else name
        owner = name if _is_users(policies[name]) else None
        for case, instance in cases[name].items():
            jobs[Job(name, _Play(policies[name], instance), group, owner)] = name, case
    dispatcher = Dispatcher(list(jobs), Workers(), isolation.time_limit)
    with progress_bar("replaying", len(jobs)) as bar, closing(dispatcher.outcomes()) as outcomes:
        for job, outcome in outcomes:
            name, case = jobs[job]
            dropped = 0 if isinstance(outcome, Outcome) else dispatcher.drop(name)
            bar.advance(1 + dropped, f"replaying {name}")
            yield name, case, Failure(outcome.reason) if isinstance(outcome, Lost) else outcome


def _is_users(policy: Target | SetUp) -> bool:
    if not isinstance(policy, Target):
        return False
    return not (policy.kind is TargetKind.NAMED and package_of(policy.where) in SHIPPED_PACKAGES)
