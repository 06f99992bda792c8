"""A run's board before any row is played, and the optimum or bound that each of its scenarios then gets."""

from statistics import fmean

from ..instances import Instances, ScenarioOrInstances, scenarios_in
from ..reference import Solution
from .board import Board, Played, Results
from .plan import RunPlan
from .tasks import Failure


def empty_board(plan: RunPlan) -> Board:
    results = Results(
        env=plan.family.env_id,
        score=plan.family.score,
        episodes=plan.request.episodes,
        seed=plan.request.seed,
        env_options=plan.request.env_options,
        reference_policy=plan.request.reference or plan.family.reference_policy,
        origins=[plan.origin],
        rows=[],
        scenarios=[_played(plan, arena) for arena in plan.scenarios],
    )
    return Board(results, {})


def _played(plan: RunPlan, arena: ScenarioOrInstances) -> Played:
    """Many scenarios keep only the metrics that mean the same in all."""
    first, *others = (plan.family.recorder(scenario, 1).metrics for scenario in scenarios_in(arena))
    return Played(
        name=arena.name,
        digest=arena.digest(),
        content={} if isinstance(arena, Instances) else arena.to_dict(),
        instances=[scenario.to_dict() for scenario in arena.scenarios] if isinstance(arena, Instances) else [],
        notes=list(arena.notes),
        unit=arena.score_unit(),
        metrics={key: metric for key, metric in first.items() if all(other.get(key) == metric for other in others)},
        code=plan.code,
    )


class Solutions:
    """Gives a scenario its solution, once that of each of its instances has come."""

    def __init__(self, played: Played) -> None:
        self._played = played
        self._found: dict[int, Solution] = {}
        self._failed = False

    def take(self, instance: int, outcome: Solution | Failure) -> None:
        played = self._played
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
