"""Resuming a run: which saved work still stands, and saving more as it finishes."""

import json
from collections.abc import Mapping
from pathlib import Path

from ...core.errors import InputError
from ...core.storage.code_hash import short_digest
from ...core.storage.run_folder import OVERWRITE_ADVICE, RunFolder
from .batches import BatchFiles, Place
from .board import Board, Results, Row
from .plan import RunPlan
from .sources import SourceLedger
from .store import LEADERBOARD, RESULTS, read_results, read_returns, save_board
from .tasks import Part


class Checkpoint:
    """The folder of a run, which the caller has locked. With no folder, nothing is saved.

    Saved work counts only if today's code would make it again. Work from other installed code is played again,
    and work from a user's file that has since changed is refused.
    """

    def __init__(self, folder: Path | None, plan: RunPlan, overwrite: bool = False) -> None:
        self._plan = plan
        self._manifest = plan.manifest()
        self._overwrite = overwrite
        self._folder = None if folder is None else RunFolder(folder, LEADERBOARD)
        run = short_digest(json.dumps(LEADERBOARD.facts(self._manifest), sort_keys=True))
        self._batches = None if folder is None else BatchFiles(folder, run)
        self._claimed = False
        self._earlier: Board | None = None
        self._last_policies: list[str] = []

        self.ledgers = {name: SourceLedger(contender.target.home()) for name, contender in plan.policies.items()}
        self.outdated: set[tuple[str, str]] = set()
        """The rows, as (scenario, policy), that have saved work which cannot be used."""
        self.holds_work = False
        """Whether the folder has anything that resuming would use."""

        if self._folder is not None and not overwrite:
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

    def load(self, place: Place) -> Part | None:
        """A saved batch that still stands."""
        if self._batches is None or self._overwrite or not self._batches.has(place):
            return None
        part = self._batches.load(place, self._plan.policies[place.policy].code)
        was_dropped = place.policy not in self._last_policies
        if part is not None and self._has_same_sources(place.policy, part.sources, may_differ=was_dropped):
            self.holds_work = True
            return part
        self.outdated.add((place.scenario, place.policy))
        if part is not None:  # or it would be refused once the policy is back in the manifest
            self._batches.discard(place)
        return None

    def save(self, place: Place, part: Part) -> None:
        if self._batches is not None:
            self._claim()
            self._batches.save(place, self._plan.policies[place.policy].code, part)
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
        contender = self._plan.policies.get(row.policy)
        if contender is None or row.returns is None:
            return False
        is_intact = row.returns in self._earlier.returns
        if is_intact and self._has_same_sources(row.policy, row.sources, is_retired) and row.code == contender.code:
            return True
        self.outdated.add((row.scenario, row.policy))
        return False

    def _has_same_sources(self, policy: str, sources: Mapping[str, str], may_differ: bool) -> bool:
        assert self._folder is not None
        changed = self.ledgers[policy].changed_since(sources)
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
        """Mark the folder as this run's. What ``overwrite`` replaces stays until there is something new to keep."""
        if self._folder is None or self._claimed:
            return
        if self._overwrite:
            self._folder.clear()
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
