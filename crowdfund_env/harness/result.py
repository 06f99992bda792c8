"""One policy's episodes on one scenario."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.scenario import BaseScenario
from .statistics import Interval, mean_interval


class Difference(NamedTuple):
    """A paired difference of means. It is a ``tie`` where its 95% interval holds zero."""

    mean: float
    ci95: Interval
    tie: bool


@dataclass(frozen=True, eq=False)
class Result:
    """``returns`` has one score an episode; ``metrics`` are the family's, as means over episodes."""

    policy: str
    scenario: BaseScenario = field(repr=False)
    seed: int
    returns: NDArray[np.float64] = field(repr=False)
    metrics: dict[str, NDArray[np.float64]] = field(repr=False)
    setup_seconds: float
    decision_seconds: float

    @property
    def episodes(self) -> int:
        return len(self.returns)

    @property
    def mean(self) -> float:
        return float(self.returns.mean())

    @property
    def ci95(self) -> Interval:
        return mean_interval(self.returns)

    def minus(self, other: "Result") -> Difference:
        """This policy's gain over ``other``, paired episode by episode."""
        mine, theirs = ((r.scenario.digest(), r.seed, r.episodes) for r in (self, other))
        if mine != theirs:
            raise InputError("a paired difference needs the same scenario, seed and number of episodes")
        return paired_difference(self.returns, other.returns)

    def __repr__(self) -> str:
        low, high = self.ci95
        return (
            f"Result({self.policy!r} on {self.scenario.name!r}: mean {self.mean:.6g}, "
            f"95% interval {low:.6g} to {high:.6g}, {self.episodes:,} episodes)"
        )


def paired_difference(returns: NDArray[np.float64], others: NDArray[np.float64]) -> Difference:
    gains = returns - others
    low, high = mean_interval(gains)
    rounding = 1e-9 * abs(float(others.mean()))  # all that parts equal policies in a deterministic env
    return Difference(float(gains.mean()), (low, high), low <= rounding and high >= -rounding)
