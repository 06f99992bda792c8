"""One row, from its batches."""

from typing import Any

import numpy as np

from ...core.code import short_digest
from ...core.scenario import BaseScenario
from .board import Board, Row
from .plan import Contender
from .sources import Sources
from .tasks import Failure, Part


class Tally:
    """Adds up a row's parts in episode order, so that sums do not depend on which came first."""

    def __init__(self, scenario: BaseScenario, contender: Contender, episodes: int) -> None:
        self.scenario = scenario
        self.contender = contender
        self.failure: Failure | None = None
        self._returns = np.empty(episodes)
        self._totals: dict[str, Any] = {}
        self._sources: Sources = {}
        self._exact: float | None = None
        self._setup_seconds = 0.0
        self._decision_seconds = 0.0
        self._waiting: dict[int, Part] = {}
        self._next = 0

    def add(self, first: int, part: Part) -> None:
        """Take the part that begins at episode ``first``."""
        self._waiting[first] = part
        while self._next in self._waiting:
            self._count(self._waiting.pop(self._next))

    def row(self, board: Board) -> Row:
        """The finished row, whose returns ``board`` then holds."""
        episodes = len(self._returns)
        row = Row(env=self.scenario.env_id, scenario=self.scenario.name, policy=self.contender.name, episodes=episodes)
        if self.failure is not None:
            row.error = self.failure.message
            return row
        assert self._next == episodes
        row.returns = board.keep(self._returns)
        row.metrics = {key: (total / episodes).tolist() for key, total in self._totals.items()}
        row.setup_seconds = self._setup_seconds
        row.decision_seconds = self._decision_seconds
        row.exact = self._exact
        row.code = self.contender.code
        row.sources = dict(sorted(self._sources.items()))
        row.fingerprint = short_digest(row.sources) if row.sources else ""
        return row

    def _count(self, part: Part) -> None:
        batch = part.batch
        self._returns[self._next : self._next + len(batch.returns)] = batch.returns
        self._next += len(batch.returns)
        self._totals = {key: self._totals.get(key, 0) + total for key, total in batch.totals.items()}
        self._sources |= part.sources
        self._exact = part.exact
        self._setup_seconds = max(self._setup_seconds, part.setup_seconds)
        self._decision_seconds += batch.decision_seconds
