"""One policy's episodes on one scenario, or on many."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.display.notebook import notebook_table
from ..core.errors import InputError
from ..core.scenarios.base import BaseScenario
from ..core.types import Floats, Options
from .envs import spell_options
from .statistics import Interval, independent_means, interval_over


class Difference(NamedTuple):
    """A paired difference of means. It is a ``tie`` where its 95% interval holds zero."""

    mean: float
    ci95: Interval
    tie: bool

    def _repr_html_(self) -> str:
        tie = "yes" if self.tie else "no"
        return notebook_table({"difference": f"{self.mean:+.6g}", "95% interval": _span(self.ci95), "a tie": tie})


@dataclass(frozen=True, eq=False)
class Result:
    """What ``evaluate`` found.

    Args:
        policy: The policy's name.
        scenario: The scenario that it played, or the first of ``instances``.
        seed: The seed of the episodes.
        returns: One score an episode, with those of each instance together.
        metrics: The env's other measures by name, as means over the episodes. One whose shape differs between
            instances is left out.
        setup_seconds: The time taken to build the policy, for all instances.
        decision_seconds: The time spent in ``act``, over all episodes.
        instances: The scenarios of a generator or a list, in order. It is empty for a single scenario.
        clairvoyant: Whether the policy was shown hidden state, through the env option ``reveal``.
        env_options: The env options that it was played with, whether given or its own. One that differs between
            instances is left out.
    """

    policy: str
    scenario: BaseScenario = field(repr=False)
    seed: int
    returns: Floats = field(repr=False)
    metrics: dict[str, Floats] = field(repr=False)
    setup_seconds: float
    decision_seconds: float
    instances: tuple[BaseScenario, ...] = field(default=(), repr=False)
    clairvoyant: bool = False
    env_options: Options = field(default_factory=dict)

    @property
    def episodes(self) -> int:
        """How many episodes were played in all."""
        return len(self.returns)

    @property
    def mean(self) -> float:
        """The mean score."""
        return float(self.returns.mean())

    @property
    def instance_means(self) -> Floats:
        """The mean score on each of ``instances``, or on the one scenario."""
        return independent_means(self.returns, len(self.instances) or 1)

    @property
    def ci95(self) -> Interval:
        """Student's 95% interval for the mean, as (low, high). With instances, it is over them, allowing for skew."""
        return interval_over(len(self.instances))(self._independent())

    def minus(self, other: "Result") -> Difference:
        """This policy's gain over ``other``, paired episode by episode, or instance by instance.

        Args:
            other: Another policy's result on the same episodes.

        Returns:
            The ``mean`` gain, its ``ci95``, and whether it is a ``tie``.

        Raises:
            InputError: If the two differ in scenario, seed or number of episodes.
        """
        if self._episodes_played() != other._episodes_played():
            raise InputError("a paired difference needs the same scenario, seed and number of episodes")
        return paired_difference(self._independent(), other._independent(), len(self.instances))

    def _independent(self) -> Floats:
        return independent_means(self.returns, len(self.instances))

    def _episodes_played(self) -> tuple[list[str], int, int]:
        return [scenario.digest() for scenario in self.instances or [self.scenario]], self.seed, self.episodes

    def __repr__(self) -> str:
        where = f"{len(self.instances):,} instances" if self.instances else repr(self.scenario.name)
        mark = "".join(f", {option}" for option in spell_options(self.env_options))
        mark += ", shown hidden state" if self.clairvoyant else ""
        return (
            f"Result({self.policy!r} on {where}: mean {self.mean:.6g}, "
            f"95% interval {_span(self.ci95)}, {self.episodes:,} episodes{mark})"
        )

    def _repr_html_(self) -> str:
        return notebook_table(
            {
                "policy": self.policy + " (shown hidden state)" * self.clairvoyant,
                "scenario": f"{len(self.instances):,} instances" if self.instances else self.scenario.name,
                "mean": f"{self.mean:.6g}",
                "95% interval": _span(self.ci95),
                "episodes": f"{self.episodes:,}",
                "options": ", ".join(spell_options(self.env_options)),
            }
        )


def _span(interval: Interval) -> str:
    return f"{interval[0]:.6g} to {interval[1]:.6g}"


def paired_difference(returns: Floats, others: Floats, instances: int = 0) -> Difference:
    gains = returns - others
    low, high = interval_over(instances)(gains)
    rounding = 1e-9 * abs(float(others.mean()))  # all that parts equal policies in a deterministic env
    return Difference(float(gains.mean()), (low, high), low <= rounding and high >= -rounding)
