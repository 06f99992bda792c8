"""Random pipelines, from the parameter values of Nadar et al. (2015), section 6."""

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
        rng, certain = np.random.default_rng(seed_key(seed)), self.outcomes == 1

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
