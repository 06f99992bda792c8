"""Random pipelines: from the values of Nadar et al. (2015), section 6, and ones on which simple rules lose."""

from dataclasses import dataclass

import numpy as np

from ..core.errors import whole_number
from ..core.rng import seed_key
from .scenario import MAX_CAPACITY, MAX_OUTCOMES, MAX_STAGES, PipelineScenario

RATES = (0.5, 1.0, 1.5)
HOLDING_COSTS = (0.5, 1.0, 1.5)
COSTS = (2.0, 4.0, 6.0)
ACCURACIES = (0.55, 0.65, 0.75, 0.85, 0.95)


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
    """Draws pipelines on which simple rules lose: a quick, cheap and vague screening feeds one slow, sharp test.

    Ideas come far faster than they can be tested, and stopping one takes time. So the firm must keep the
    test supplied with good projects, without paying to hold a queue for it.

    Args:
        capacity: The most projects held at once.

    Raises:
        InputError: If ``capacity`` is out of range.
    """

    capacity: int = 4

    def __post_init__(self) -> None:
        whole_number("capacity", self.capacity, 1, MAX_CAPACITY)

    def sample(self, seed: int) -> PipelineScenario:
        """The pipeline for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))

        def between(low: float, high: float) -> float:
            return round(rng.uniform(low, high), 2)

        success = between(0.3, 0.45)
        return PipelineScenario.from_dict(
            {
                "name": f"congested-seed{seed}",
                "prior": [success, round(1 - success, 2)],
                "rewards": [40, between(5, 9)],
                "holding": between(0.8, 1.3),
                "launch_rate": between(1, 2),
                "stop_rate": between(2, 4),
                "capacity": self.capacity,
                "stages": [
                    {"rate": between(12, 20), "cost": between(0.02, 0.1), "accuracy": between(0.63, 0.7)},
                    {"rate": between(0.3, 0.4), "cost": between(0.05, 0.3), "accuracy": between(0.84, 0.9)},
                ],
            }
        )
