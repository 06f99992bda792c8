"""Random pipelines: from the values of Nadar et al. (2015), section 6, and ones on which simple rules lose."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.errors import whole_number
from ..core.rng import seed_key
from .scenario import MAX_CAPACITY, MAX_OUTCOMES, MAX_STAGES, PipelineScenario

RATES = (0.5, 1.0, 1.5)
HOLDING_COSTS = (0.5, 1.0, 1.5)
COSTS = (2.0, 4.0, 6.0)
ACCURACIES = (0.55, 0.65, 0.75, 0.85, 0.95)

_Range = tuple[float, float]


class _StageRanges(NamedTuple):
    rate: _Range
    cost: _Range
    accuracy: _Range


# Those of CongestedPipelines.
_SCREENING = _StageRanges(rate=(8, 20), cost=(0.02, 0.5), accuracy=(0.58, 0.72))
_SLOW_TEST = _StageRanges(rate=(0.3, 0.4), cost=(0.05, 0.3), accuracy=(0.82, 0.95))
_SUCCESS = (0.2, 0.5)
_SUCCESS_REWARD = 40
_FAILURE_REWARD = (2, 12)
_HOLDING = (0.5, 2)
_LAUNCH_RATE = (1, 2)
_STOP_PACE = 0.25  # of the first screening's rate: the observation shows that one, and not the rate of stops
_MOST_CONGESTED_STAGES = 9  # one more would pass the limit on categories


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
    """Draws pipelines on which simple rules lose: quick, cheap and vague screenings, and one slow, sharp test.

    Ideas come far faster than they can be tested, and stopping one takes time. So the firm must keep the
    test supplied with good projects, without paying to hold a queue for it. How long a queue pays, and which
    projects are worth a place in it, differ from one draw to the next.

    Args:
        capacity: The most projects held at once.
        stages: The number of experiments, from 2 to 9. The slow test is any of them but the first.

    Raises:
        InputError: If an argument is out of range.
    """

    capacity: int = 4
    stages: int = 2

    def __post_init__(self) -> None:
        whole_number("capacity", self.capacity, 1, MAX_CAPACITY)
        whole_number("stages", self.stages, 2, _MOST_CONGESTED_STAGES)

    def sample(self, seed: int) -> PipelineScenario:
        """Draw one pipeline.

        Args:
            seed: A whole number, 0 or more. The same seed gives the same pipeline.

        Returns:
            The pipeline.

        Raises:
            InputError: If ``seed`` is no such number.
        """
        rng = np.random.default_rng(seed_key(seed))
        slow = rng.integers(1, self.stages)
        stages = [_draw_stage(rng, _SLOW_TEST if stage == slow else _SCREENING) for stage in range(self.stages)]
        success = _between(rng, _SUCCESS)
        return PipelineScenario.from_dict(
            {
                "name": f"congested-m{self.stages}-seed{seed}",
                "prior": [success, round(1 - success, 2)],
                "rewards": [_SUCCESS_REWARD, _between(rng, _FAILURE_REWARD)],
                "holding": _between(rng, _HOLDING),
                "launch_rate": _between(rng, _LAUNCH_RATE),
                "stop_rate": _STOP_PACE * stages[0]["rate"],
                "capacity": self.capacity,
                "stages": stages,
            }
        )


def _draw_stage(rng: np.random.Generator, ranges: _StageRanges) -> dict[str, float]:
    return {key: _between(rng, span) for key, span in ranges._asdict().items()}


def _between(rng: np.random.Generator, span: _Range) -> float:
    return round(rng.uniform(*span), 2)
