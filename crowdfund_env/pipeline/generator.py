"""Random pipelines: from the values of Nadar et al. (2015), section 6, and ones on which simple rules lose."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError, whole_number
from ..core.rng import seed_key
from ..core.scenarios.ranges import Range
from .scenario import MAX_CAPACITY, MAX_OUTCOMES, MAX_STAGES, PipelineScenario

RATES = (0.5, 1.0, 1.5)
HOLDING_COSTS = (0.5, 1.0, 1.5)
COSTS = (2.0, 4.0, 6.0)
ACCURACIES = (0.55, 0.65, 0.75, 0.85, 0.95)


class _StageRanges(NamedTuple):
    rate: Range
    cost: Range
    accuracy: Range


class _PipelineRanges(NamedTuple):
    success: Range
    failure_reward: Range
    holding: Range
    launch_rate: Range
    screening: _StageRanges
    test: _StageRanges


# Those of CongestedPipelines.
_SLOW_TEST = _PipelineRanges(
    success=(0.2, 0.45),
    failure_reward=(1, 9),
    holding=(0.8, 2.2),
    launch_rate=(1, 2),
    screening=_StageRanges(rate=(8, 20), cost=(0.02, 0.5), accuracy=(0.6, 0.7)),
    test=_StageRanges(rate=(0.3, 0.45), cost=(0.05, 0.3), accuracy=(0.82, 0.92)),
)
_SLOW_LAUNCH = _PipelineRanges(
    success=(0.1, 0.16),
    failure_reward=(5, 10),
    holding=(0.03, 0.12),
    launch_rate=(0.3, 0.45),
    screening=_StageRanges(rate=(6, 10), cost=(0.05, 0.25), accuracy=(0.67, 0.75)),
    test=_StageRanges(rate=(1.6, 2.4), cost=(0.5, 1.2), accuracy=(0.92, 0.97)),
)
_SUCCESS_REWARD = 40
_STOP_PACE = 0.25  # of the screening's rate: the observation shows that one, and not the rate of stops


@dataclass(frozen=True)
class RandomPipelines:
    """Draws every rate, cost and accuracy independently from the values that Tables 1 to 3 vary it over.

    Outcomes are equally likely, and their rewards evenly spaced from 40 down to 0; a single one pays 20.

    Args:
        stages: The number of experiments.
        outcomes: The number of true outcomes, and of signals.
        capacity: The most projects held at once.

    Raises:
        InputError: If an argument is out of range.
    """

    stages: int = 2
    outcomes: int = 2
    capacity: int = 5

    def __post_init__(self) -> None:
        whole_number("stages", self.stages, 1, MAX_STAGES)
        whole_number("outcomes", self.outcomes, 1, MAX_OUTCOMES)
        whole_number("capacity", self.capacity, 1, MAX_CAPACITY)

    def sample(self, seed: int) -> PipelineScenario:
        """The pipeline for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))
        certain = self.outcomes == 1

        def pick(values: tuple[float, ...]) -> float:
            return values[rng.integers(len(values))]

        return PipelineScenario.from_dict(
            {
                "name": f"random-m{self.stages}-seed{seed}",
                "prior": [1 / self.outcomes] * self.outcomes,
                "rewards": [20] if certain else np.linspace(40, 0, self.outcomes).tolist(),
                "holding": pick(HOLDING_COSTS),
                "launch_rate": pick(RATES),
                "capacity": self.capacity,
                "stages": [
                    {"rate": pick(RATES), "cost": pick(COSTS), "accuracy": 1 if certain else pick(ACCURACIES)}
                    for _ in range(self.stages)
                ],
            }
        )


@dataclass(frozen=True)
class CongestedPipelines:
    """Draws pipelines that no one simple rule fits: a quick, vague screening, then a sharp test, then the launch.

    On even seeds the test is slow and holding is dear, so the firm must supply the test without keeping a queue
    for it. On odd seeds the launch is slow, holding is cheap and good ideas are rare, so it must search ahead.

    Args:
        capacity: The most projects held at once.
        mixed: Whether there are both kinds. Otherwise the test is always the slow stage.
        random_end: Whether each episode ends at a random time, so that the clock is of no use.

    Raises:
        InputError: If an argument is out of range.
    """

    capacity: int = 4
    mixed: bool = True
    random_end: bool = False

    def __post_init__(self) -> None:
        whole_number("capacity", self.capacity, 1, MAX_CAPACITY)
        for name in ("mixed", "random_end"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")

    def sample(self, seed: int) -> PipelineScenario:
        """The pipeline for ``seed``, the same on every call."""
        key = seed_key(seed)
        rng = np.random.default_rng(key)
        ranges = _SLOW_LAUNCH if self.mixed and key % 2 else _SLOW_TEST  # in turn, so that any run of seeds is balanced
        stages = [_draw_stage(rng, ranges.screening), _draw_stage(rng, ranges.test)]
        success = _between(rng, ranges.success)
        return PipelineScenario.from_dict(
            {
                "name": f"congested-seed{seed}",
                "prior": [success, round(1 - success, 2)],
                "rewards": [_SUCCESS_REWARD, _between(rng, ranges.failure_reward)],
                "holding": _between(rng, ranges.holding),
                "launch_rate": _between(rng, ranges.launch_rate),
                "stop_rate": _STOP_PACE * stages[0]["rate"],
                "capacity": self.capacity,
                "random_end": self.random_end,
                "stages": stages,
            }
        )


def _draw_stage(rng: np.random.Generator, ranges: _StageRanges) -> dict[str, float]:
    return {key: _between(rng, span) for key, span in ranges._asdict().items()}


def _between(rng: np.random.Generator, span: Range) -> float:
    return round(rng.uniform(*span), 2)
