"""Adding up what jobs return: a row from its batches, and a scenario's solution from its instances'."""

from statistics import fmean

from ...core.storage.code_hash import short_digest
from ..instances import Instances, ScenarioOrInstances, scenarios_in
from ..reference import Solution
from ..rollout import BatchTotals
from .board import Board, Row, ScenarioRecord
from .plan import PolicySpec
from .source_tracking import Sources
from .tasks import Failure, FinishedBatch


class RowAccumulator:
    """Adds up a row's batches in episode order, so that sums do not depend on which came first."""

    def __init__(self, scenario: ScenarioOrInstances, spec: PolicySpec, episodes: int) -> None:
        self.scenario = scenario
        self.spec = spec
        self.failure: Failure | None = None
        self._episodes = episodes
        self._total = BatchTotals(episodes * len(scenarios_in(scenario)))
        self._sources: Sources = {}
        self._exact: float | None = None
        self._waiting: dict[int, FinishedBatch] = {}

    def add(self, first: int, part: FinishedBatch) -> None:
        """Take the batch that begins at episode ``first``."""
        self._waiting[first] = part
        while self._total.played in self._waiting:
            self._count(self._waiting.pop(self._total.played))

    def fail(self, first: int, failure: Failure) -> None:
        """Take the failure of the batch that begins at episode ``first``."""
        self.failure = failure
        if isinstance(self.scenario, Instances):
            instance = self.scenario.scenarios[first // self._episodes]
            self.failure = Failure(f"on {instance.name}: {failure.message}", failure.unsupported)

    def row(self, board: Board) -> Row:
        """The finished row, whose returns ``board`` then holds."""
        total = self._total
        scenario = self.scenario
        row = Row(env=scenario.env_id, scenario=scenario.name, policy=self.spec.name, episodes=self._episodes)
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
        row.env_options = total.env_options
        row.code = self.spec.code
        row.sources = dict(sorted(self._sources.items()))
        row.fingerprint = short_digest(row.sources) if row.sources else ""
        return row

    def _count(self, part: FinishedBatch) -> None:
        self._total.add(part.batch, self._total.played // self._episodes, part.setup_seconds)
        self._sources |= part.sources
        self._exact = part.exact


class SolutionAccumulator:
    """Gives a scenario its solution, once that of each of its instances has come."""

    def __init__(self, played: ScenarioRecord) -> None:
        self._record = played
        self._found: dict[int, Solution] = {}
        self._failed = False

    def take(self, instance: int, outcome: Solution | Failure) -> None:
        played = self._record
        if isinstance(outcome, Failure):
            if not self._failed:
                played.notes.append(f"No optimum or bound: {outcome.message}")
            self._failed = True
        elif not played.instances:
            played.solution = outcome
        else:
            self._found[instance] = outcome
            if len(self._found) == len(played.instances):
                played.solution = _mean_solution([self._found[i] for i in sorted(self._found)])


def _mean_solution(solutions: list[Solution]) -> Solution:
    values = [each.upper_bound if each.optimum is None else each.optimum for each in solutions]
    solved = sum(each.optimum is not None for each in solutions)
    return Solution(
        optimum=fmean(values) if solved == len(solutions) else None,
        upper_bound=fmean(each.upper_bound for each in solutions),
        method=f"the mean of {len(solutions):,} instances, {solved:,} of them solved exactly",
        details={"instances": values},
    )
