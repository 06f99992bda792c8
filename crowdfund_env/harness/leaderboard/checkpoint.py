"""The unfinished work in a run's folder, and the guard against mixing two runs in one."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.files import atomic_file, write_atomic
from ...core.scenario import BaseScenario
from ..rollout import Batch
from .board import FORMAT, Board
from .plan import RunPlan
from .store import DAMAGED, MANIFEST, OUTPUTS, RESULTS, load_board, read_json, save_board
from .tasks import Part

_PARTS = "unfinished-batches"


class Checkpoint:
    """With no ``folder``, nothing is saved. It writes nothing before ``begin``."""

    def __init__(self, folder: Path | None, plan: RunPlan, overwrite: bool = False) -> None:
        self._folder, self._plan, self._overwrite = folder, plan, overwrite
        self._saved = None if overwrite else folder  # where earlier work may be read
        self._begun = False
        if self._saved is not None:
            self._check_same_run(self._saved)

    def finished(self, board: Board) -> Board:
        """Add to ``board`` the rows and solutions of an earlier, complete pass. Failed rows are tried again."""
        if self._saved is None or not (self._saved / RESULTS).exists():
            return board
        earlier = load_board(self._saved)
        if {row.policy for row in earlier.results.rows} - self._plan.policies.keys():
            raise self._refusal("other policies were merged into it")
        board.results.rows = [row for row in earlier.results.rows if row.returns]
        board.results.origins = earlier.results.origins
        for row in board.results.rows:
            self._check_fingerprint(row.policy, row.fingerprint)
        solutions = {scenario.digest: scenario.solution for scenario in earlier.results.scenarios}
        for scenario in board.results.scenarios:
            scenario.solution = solutions.get(scenario.digest)
        return Board(board.results, earlier.returns)

    def load(self, scenario: BaseScenario, policy: str, episodes: range) -> Part | None:
        """A saved batch. A damaged one counts as not done."""
        if self._saved is None:
            return None
        try:
            with _part_path(self._saved, scenario, policy, episodes).open("rb") as file:
                arrays = dict(np.load(file, allow_pickle=False))
            fingerprint, (setup, decision) = str(arrays.pop("fingerprint")), arrays.pop("seconds").tolist()
            returns = arrays.pop("returns")
        except DAMAGED:
            return None
        self._check_fingerprint(policy, fingerprint)
        return Part(Batch(returns, {key.removeprefix("total_"): a for key, a in arrays.items()}, decision), setup)

    def begin(self) -> None:
        """Find out, before the work, whether the folder can be written."""
        if self._folder is not None:
            write_atomic(self._folder / ".probe", "")
            (self._folder / ".probe").unlink(missing_ok=True)

    def save(self, scenario: BaseScenario, policy: str, episodes: range, part: Part) -> None:
        if self._folder is None:
            return
        self._claim(self._folder)
        arrays: dict[str, Any] = {f"total_{key}": total for key, total in part.batch.totals.items()}
        arrays["returns"], arrays["fingerprint"] = part.batch.returns, self._plan.policies[policy]
        with atomic_file(_part_path(self._folder, scenario, policy, episodes)) as file:
            np.savez_compressed(file, seconds=[part.setup_seconds, part.batch.decision_seconds], **arrays)

    def complete(self, board: Board) -> None:
        """Write the results. Only then are the parts that they hold let go."""
        if self._folder is not None:
            self._claim(self._folder)
            save_board(board, self._folder)
            _remove_parts(self._folder)

    def _claim(self, folder: Path) -> None:
        """Mark the folder as this run's. What ``overwrite`` replaces stays until there is something new to keep."""
        if self._begun:
            return
        if self._overwrite:
            for name in OUTPUTS:
                (folder / name).unlink(missing_ok=True)
            _remove_parts(folder)
        write_atomic(folder / MANIFEST, json.dumps({"format": FORMAT, **self._plan.identity()}, indent=2) + "\n")
        self._begun = True

    def _check_same_run(self, folder: Path) -> None:
        if not (folder / MANIFEST).exists():
            for name in OUTPUTS:
                if (folder / name).exists():
                    raise self._refusal(f"it has a {name} that this command did not start")
            return
        saved = read_json(folder / MANIFEST)
        for key, value in self._plan.identity().items():
            if saved.get(key) != value:
                detail = "" if isinstance(value, dict | list) else f": {saved.get(key)}, not {value}"
                raise self._refusal(f"it differs in its {key}{detail}")

    def _check_fingerprint(self, policy: str, fingerprint: str) -> None:
        if fingerprint != self._plan.policies[policy]:
            raise self._refusal(f"{policy} has changed since")

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self._folder} holds a different run ({reason}); choose another --out, or add --overwrite")


def _part_path(folder: Path, scenario: BaseScenario, policy: str, episodes: range) -> Path:
    row = hashlib.sha256(json.dumps([scenario.name, policy]).encode()).hexdigest()[:16]
    return folder / _PARTS / f"{row}-{episodes.start}-{episodes.stop}.npz"


def _remove_parts(folder: Path) -> None:
    shutil.rmtree(folder / _PARTS, ignore_errors=True)
