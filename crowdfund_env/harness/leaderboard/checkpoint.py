"""Resuming a run: which saved work still stands, and saving more as it finishes."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from ...core.errors import InputError
from ...core.storage.code_hash import short_digest
from ...core.storage.files import atomic_file
from ...core.storage.run_folder import OVERWRITE_ADVICE, RunFolder
from ..rollout import BatchResult
from .board import Board, Results, Row
from .plan import RunPlan
from .source_tracking import Sources, SourceVersions
from .store import BATCHES, DAMAGED, LEADERBOARD, RESULTS, read_results, read_returns, save_board
from .tasks import FinishedBatch

_BATCH_FORMAT = 3  # an earlier one was made by other code, so it would be played again in any case


class BatchKey(NamedTuple):
    """Where a batch belongs."""

    scenario: str
    policy: str
    episodes: range


class _Metadata(BaseModel):
    format: int = _BATCH_FORMAT
    run: str
    code: str
    place: str
    sources: Sources
    exact: float | None
    setup_seconds: float
    decision_seconds: float
    env_options: dict[str, object] = {}


class Checkpoint:
    """The folder of a run, which the caller has locked. With no folder, nothing is saved.

    Saved work counts only if today's code would make it again. Work from other installed code is played again,
    and work from a user's file that has since changed is refused.
    """

    def __init__(self, folder: Path | None, plan: RunPlan) -> None:
        self._plan = plan
        self._manifest = plan.manifest()
        self._folder = None if folder is None else RunFolder(folder, LEADERBOARD)
        run = short_digest(json.dumps(LEADERBOARD.facts(self._manifest), sort_keys=True))
        self._batches = None if folder is None else BatchFiles(folder, run)
        self._claimed = False
        self._earlier: Board | None = None
        self._last_policies: list[str] = []

        self.source_versions = {name: SourceVersions(spec.target.home()) for name, spec in plan.policies.items()}
        self.outdated: set[tuple[str, str]] = set()
        """The rows, as (scenario, policy), that have saved work which cannot be used."""
        self.holds_work = False
        """Whether the folder has anything that resuming would use."""

        if self._folder is not None:
            self._open(self._folder)

    def restore(self, board: Board) -> None:
        """Add to an empty board whatever still stands of an earlier, complete pass. Failed rows are tried again."""
        if self._earlier is None:
            return
        earlier = self._earlier.results
        board.returns |= self._earlier.returns
        rows = [row for row in earlier.retired if self._still_stands(row, is_retired=True)]
        rows += [row for row in earlier.rows if self._still_stands(row, is_retired=False)]
        standing = {(row.scenario, row.policy): row for row in rows}
        self.outdated -= standing.keys()
        board.results.rows = list(standing.values())
        if standing:
            self.holds_work = True
            board.results.origins += [o for o in earlier.origins if o.versions != self._plan.origin.versions]
        solved = {scenario.name: scenario for scenario in earlier.scenarios if scenario.code == self._plan.code}
        for scenario in board.results.scenarios:
            if (twin := solved.get(scenario.name)) is not None:
                scenario.solution = twin.solution
                scenario.bounds = twin.bounds if twin.bounds in board.returns else None

    def load(self, key: BatchKey) -> FinishedBatch | None:
        """A saved batch that still stands."""
        if self._batches is None or not self._batches.path(key).exists():
            return None
        part = self._batches.load(key, self._plan.policies[key.policy].code)
        was_dropped = key.policy not in self._last_policies
        if part is not None and self._has_same_sources(key.policy, part.sources, may_differ=was_dropped):
            self.holds_work = True
            return part
        self.outdated.add((key.scenario, key.policy))
        if part is not None:  # or it would be refused once the policy is back in the manifest
            self._batches.discard(key)
        return None

    def save(self, key: BatchKey, part: FinishedBatch) -> None:
        if self._batches is not None:
            self._claim()
            self._batches.save(key, self._plan.policies[key.policy].code, part)
            self.holds_work = True

    def complete(self, board: Board) -> None:
        """Write the results. Only then are the batches that they hold let go."""
        if self._folder is None or self._batches is None:
            return
        self._claim()
        board.results.retired = self._retired(board.results)
        save_board(board, self._folder.path)
        self.holds_work = True
        self._batches.remove_rows([(s.name, policy) for s in self._plan.scenarios for policy in self._plan.policies])

    def _open(self, folder: RunFolder) -> None:
        saved = folder.check(self._manifest) or {}
        self._last_policies = policies if isinstance(policies := saved.get("policies"), list) else []
        if not (folder.path / RESULTS).exists():
            return
        try:
            results = read_results(folder.path)
        except InputError as error:
            raise InputError(f"{error}; {OVERWRITE_ADVICE}") from None
        folder.compare(_manifest_of(results), self._manifest)
        self._earlier = Board(results, read_returns(folder.path, results))

    def _still_stands(self, row: Row, is_retired: bool) -> bool:
        assert self._earlier is not None
        spec = self._plan.policies.get(row.policy)
        if spec is None or row.returns is None:
            return False
        is_intact = row.returns in self._earlier.returns
        if is_intact and self._has_same_sources(row.policy, row.sources, is_retired) and row.code == spec.code:
            return True
        self.outdated.add((row.scenario, row.policy))
        return False

    def _has_same_sources(self, policy: str, sources: Mapping[str, str], may_differ: bool) -> bool:
        assert self._folder is not None
        changed = self.source_versions[policy].changed_since(sources)
        if changed is not None and not may_differ:
            raise InputError(
                f"{self._folder.path} holds a different run: {policy} has changed since, in {changed}; "
                f"run it once without that policy to drop its rows, or {OVERWRITE_ADVICE}"
            )
        return changed is None

    def _retired(self, results: Results) -> list[Row]:
        """Keep the last row of each policy that is dropped or now scores otherwise, so that resuming loses nothing."""
        if self._earlier is None:
            return []
        now = {(row.scenario, row.policy): row.returns for row in results.rows}
        retired = {}
        for row in [*self._earlier.results.retired, *self._earlier.results.rows]:
            if row.returns in self._earlier.returns and row.returns != now.get((row.scenario, row.policy)):
                retired[row.scenario, row.policy] = row
        return list(retired.values())

    def _claim(self) -> None:
        """Mark the folder as this run's."""
        if self._folder is None or self._claimed:
            return
        self._folder.claim(self._manifest)
        self._claimed = True


def _manifest_of(results: Results) -> dict[str, object]:
    """Which run some results say that they are from."""
    return {
        "env": results.env,
        "scenarios": {scenario.name: scenario.digest for scenario in results.scenarios},
        "episodes": results.episodes,
        "seed": results.seed,
        "env options": results.env_options,
    }


class BatchFiles:
    """The batches in ``folder`` of the run whose hash is ``run``."""

    def __init__(self, folder: Path, run: str) -> None:
        self._folder = folder / BATCHES
        self._run = run

    def load(self, key: BatchKey, code: str) -> FinishedBatch | None:
        """A saved batch. One that is damaged, or that another run or other code made, counts as not done."""
        try:
            with self.path(key).open("rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            about = _Metadata.model_validate_json(str(arrays.pop("about")))
            returns = arrays.pop("returns")
        except DAMAGED:
            return None
        expected = (_BATCH_FORMAT, self._run, code, _name(key), (len(key.episodes),))
        if (about.format, about.run, about.code, about.place, returns.shape) != expected:
            return None
        totals = {name.removeprefix("total_"): total for name, total in arrays.items()}
        batch = BatchResult(returns, totals, about.decision_seconds, about.env_options)
        return FinishedBatch(batch, about.setup_seconds, about.exact, about.sources)

    def save(self, key: BatchKey, code: str, part: FinishedBatch) -> None:
        about = _Metadata(
            run=self._run,
            code=code,
            place=_name(key),
            sources=part.sources,
            exact=part.exact,
            setup_seconds=part.setup_seconds,
            decision_seconds=part.batch.decision_seconds,
            env_options=dict(part.batch.env_options),
        )
        totals: dict[str, Any] = {f"total_{name}": total for name, total in part.batch.totals.items()}
        with atomic_file(self.path(key)) as file:
            np.savez_compressed(file, about=json.dumps(about.model_dump()), returns=part.batch.returns, **totals)

    def discard(self, key: BatchKey) -> None:
        with suppress(OSError):
            self.path(key).unlink()

    def remove_rows(self, rows: list[tuple[str, str]]) -> None:
        """Let go of the batches of each (scenario, policy), and of any that a killed run left half written."""
        names = {_row_name(scenario, policy) for scenario, policy in rows}
        with suppress(OSError):
            for path in list(self._folder.iterdir()):
                if path.name.partition("-")[0] in names or path.suffix == ".tmp":
                    path.unlink()
            self._folder.rmdir()  # it stays while it holds a dropped policy's batches

    def path(self, key: BatchKey) -> Path:
        return self._folder / f"{_name(key)}.npz"


def _row_name(scenario: str, policy: str) -> str:
    return hashlib.sha256(json.dumps([scenario, policy]).encode()).hexdigest()[:16]


def _name(key: BatchKey) -> str:
    return f"{_row_name(key.scenario, key.policy)}-{key.episodes.start}-{key.episodes.stop}"
