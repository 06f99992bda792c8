"""What a family of environments tells the shared envs and the harness."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator

from ..registration import ENVS
from .entities import Entities, EntityLayout
from .errors import InputError, Unsupported, unknown
from .scenarios.base import BaseScenario
from .simulator import Simulator
from .types import Actions, Flags, Floats, Info


@dataclass(frozen=True)
class Metric:
    """Something a report shows beside the score, as a mean over episodes.

    With ``times``, it is a share by label and time; otherwise one value a label.
    """

    title: str
    labels: tuple[str, ...]
    percent: bool = True
    times: tuple[int, ...] | None = None


class Recorder:
    """Watches one batch of episodes and sums a family's metrics over it."""

    def __init__(self, scenario: Any, size: int) -> None:
        self.scenario = scenario
        self.metrics: dict[str, Metric] = {}

    def step(self, before: Info, actions: Actions, after: Info, running: Flags) -> None:
        """See one step. Only the rows that were ``running`` count."""

    def totals(self, final: Info) -> dict[str, Floats]:
        """Each of ``metrics``, summed over the batch; ``final`` holds every episode's last info."""
        return {}

    def scores(self, returns: Floats, final: Info) -> Floats:
        """What each episode is ranked by."""
        return returns


@dataclass(frozen=True)
class Family:
    """``reference_policy`` is the one others are compared with; ``score`` names what is ranked.

    In a ``deterministic`` family, the seed changes nothing on a fixed scenario. ``entities`` declares the rows.
    """

    simulator: type[Simulator[Any]]
    summary: str
    reference_policy: str
    score: str = "revenue"
    recorder: type[Recorder] = Recorder
    deterministic: bool = False
    entities: type[Entities] | None = None

    @property
    def env_id(self) -> str:
        """The id under which the family's env is registered."""
        return self.simulator.scenario_type.env_id

    def scenario(self, source: str | PathLike[str] | BaseScenario | None = None) -> BaseScenario:
        """Load one fixed scenario, the default for ``None``."""
        return self.simulator.scenario_type.load(self.simulator.default_scenario if source is None else source)

    def entities_of(self, simulator: Simulator) -> Entities:
        """One of the family's simulators, seen as rows."""
        if self.entities is None:
            raise Unsupported(f"{self.env_id} declares no entities, so it has only its flat observation")
        return self.entities(simulator)

    def entity_layout(self, scenario: BaseScenario) -> EntityLayout:
        """The rows and columns of a scenario's entities observation."""
        return self.entities_of(self.simulator(scenario, 1)).layout


def get_family(env_id: str) -> Family:
    """The family of a registered env: ours, or any other built on ``SingleEnv``."""
    spec = gym.registry.get(env_id.removeprefix("crowdfund_env:"))
    if spec is None:
        raise InputError(unknown("env", env_id, ENVS))
    entry = spec.entry_point
    family = getattr(load_env_creator(entry) if isinstance(entry, str) else entry, "family", None)
    if not isinstance(family, Family):
        raise InputError(f"{env_id} is not part of this suite; choose from {', '.join(ENVS)}")
    return family
