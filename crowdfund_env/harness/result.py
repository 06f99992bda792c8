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
    """What ``evaluate`` found.

    Args:
        policy: The policy's name.
        scenario: The scenario that it played.
        seed: The seed of the episodes.
        returns: One score an episode.
        metrics: The env's other measures by name, as means over the episodes.
        setup_seconds: The time taken to build the policy.
        decision_seconds: The time spent in ``act``, over all episodes.
    """

    policy: str
    scenario: BaseScenario = field(repr=False)
    seed: int
    returns: NDArray[np.float64] = field(repr=False)
    metrics: dict[str, NDArray[np.float64]] = field(repr=False)
    setup_seconds: float
    decision_seconds: float

    @property
    def episodes(self) -> int:
        """How many episodes were played."""
        return len(self.returns)

    @property
    def mean(self) -> float:
        """The mean score."""
        return float(self.returns.mean())

    @property
    def ci95(self) -> Interval:
        """Student's 95% interval for the mean, as (low, high)."""
        return mean_interval(self.returns)

    def minus(self, other: "Result") -> Difference:
        """This policy's gain over ``other``, paired episode by episode.

        Args:
            other: Another policy's result on the same episodes.

        Returns:
            The ``mean`` gain, its ``ci95``, and whether it is a ``tie``.

        Raises:
            InputError: If the two differ in scenario, seed or number of episodes.
        """
        if self._episodes_played() != other._episodes_played():
            raise InputError("a paired difference needs the same scenario, seed and number of episodes")
        return paired_difference(self.returns, other.returns)

    def _episodes_played(self) -> tuple[str, int, int]:
        return self.scenario.digest(), self.seed, self.episodes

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
