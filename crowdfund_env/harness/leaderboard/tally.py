"""One row, from its batches."""

from ...core.storage.code_hash import short_digest
from ..instances import Instances, ScenarioOrInstances, scenarios_in
from ..rollout import Total
from .board import Board, Row
from .plan import Contender
from .sources import Sources
from .tasks import Failure, Part


class Tally:
    """Adds up a row's parts in episode order, so that sums do not depend on which came first."""

    def __init__(self, scenario: ScenarioOrInstances, contender: Contender, episodes: int) -> None:
        self.scenario = scenario
        self.contender = contender
        self.failure: Failure | None = None
        self._episodes = episodes
        self._total = Total(episodes * len(scenarios_in(scenario)))
        self._sources: Sources = {}
        self._exact: float | None = None
        self._waiting: dict[int, Part] = {}

    def add(self, first: int, part: Part) -> None:
        """Take the part that begins at episode ``first``."""
        self._waiting[first] = part
        while self._total.played in self._waiting:
            self._count(self._waiting.pop(self._total.played))

    def fail(self, first: int, failure: Failure) -> None:
        """Take the failure of the part that begins at episode ``first``."""
        self.failure = failure
        if isinstance(self.scenario, Instances):
            instance = self.scenario.scenarios[first // self._episodes]
            self.failure = Failure(f"on {instance.name}: {failure.message}", failure.unsupported)

    def row(self, board: Board) -> Row:
        """The finished row, whose returns ``board`` then holds."""
        total = self._total
        scenario = self.scenario
        row = Row(env=scenario.env_id, scenario=scenario.name, policy=self.contender.name, episodes=self._episodes)
        if self.failure is not None:
            row.error = self.failure.message
            return row
        assert total.played == len(total.returns)
        row.returns = board.keep(total.returns)
        row.metrics = {key: mean.tolist() for key, mean in total.metrics().items()}
        row.setup_seconds = total.setup_seconds
        row.decision_seconds = total.decision_seconds
        row.exact = self._exact
        row.clairvoyant = True if total.clairvoyant else None
        row.code = self.contender.code
        row.sources = dict(sorted(self._sources.items()))
        row.fingerprint = short_digest(row.sources) if row.sources else ""
        return row

    def _count(self, part: Part) -> None:
        self._total.add(part.batch, self._total.played // self._episodes, part.setup_seconds)
        self._sources |= part.sources
        self._exact = part.exact
