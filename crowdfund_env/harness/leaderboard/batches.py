"""The finished batches of rows that are not finished, one file each."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from ...core.storage.files import atomic_file
from ..rollout import Batch
from .sources import Sources
from .store import BATCHES, DAMAGED
from .tasks import Part

_FORMAT = 2  # the first did not record its run, so none of it can be trusted


class Place(NamedTuple):
    """Where a batch belongs."""

    scenario: str
    policy: str
    episodes: range


class _About(BaseModel):
    format: int = _FORMAT
    run: str
    code: str
    place: str
    sources: Sources
    exact: float | None
    setup_seconds: float
    decision_seconds: float
    clairvoyant: bool = False


class BatchFiles:
    """The batches in ``folder`` of the run whose hash is ``run``."""

    def __init__(self, folder: Path, run: str) -> None:
        self._folder = folder / BATCHES
        self._run = run

    def has(self, place: Place) -> bool:
        return self._path(place).exists()

    def load(self, place: Place, code: str) -> Part | None:
        """A saved batch. One that is damaged, or that another run or other code made, counts as not done."""
        try:
            with self._path(place).open("rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            about = _About.model_validate_json(str(arrays.pop("about")))
            returns = arrays.pop("returns")
        except DAMAGED:
            return None
        expected = (_FORMAT, self._run, code, _name(place), (len(place.episodes),))
        if (about.format, about.run, about.code, about.place, returns.shape) != expected:
            return None
        totals = {key.removeprefix("total_"): total for key, total in arrays.items()}
        batch = Batch(returns, totals, about.decision_seconds, about.clairvoyant)
        return Part(batch, about.setup_seconds, about.exact, about.sources)

    def save(self, place: Place, code: str, part: Part) -> None:
        about = _About(
            run=self._run,
            code=code,
            place=_name(place),
            sources=part.sources,
            exact=part.exact,
            setup_seconds=part.setup_seconds,
            decision_seconds=part.batch.decision_seconds,
            clairvoyant=part.batch.clairvoyant,
        )
        totals: dict[str, Any] = {f"total_{key}": total for key, total in part.batch.totals.items()}
        with atomic_file(self._path(place)) as file:
            np.savez_compressed(file, about=json.dumps(about.model_dump()), returns=part.batch.returns, **totals)

    def discard(self, place: Place) -> None:
        with suppress(OSError):
            self._path(place).unlink()

    def remove_rows(self, rows: list[tuple[str, str]]) -> None:
        """Let go of the batches of each (scenario, policy), and of any that a killed run left half written."""
        names = {_row_name(scenario, policy) for scenario, policy in rows}
        with suppress(OSError):
            for path in list(self._folder.iterdir()):
                if path.name.partition("-")[0] in names or path.suffix == ".tmp":
                    path.unlink()
            self._folder.rmdir()  # it stays while it holds a dropped policy's batches

    def _path(self, place: Place) -> Path:
        return self._folder / f"{_name(place)}.npz"


def _row_name(scenario: str, policy: str) -> str:
    return hashlib.sha256(json.dumps([scenario, policy]).encode()).hexdigest()[:16]


def _name(place: Place) -> str:
    return f"{_row_name(place.scenario, place.policy)}-{place.episodes.start}-{place.episodes.stop}"
