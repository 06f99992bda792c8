"""What the single env and the vector env share: their options, and the simulator behind them."""

import difflib
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded

from .actions import ActionChecker
from .display.rendering import RENDER_FPS, RENDER_MODES, Renderer
from .errors import InputError, unknown
from .family import Family
from .presentation import AsEntities, Episodes, FlatActions, Padded, Presented
from .scenarios.base import ScenarioSource
from .simulator import Simulator
from .spec import serialisable
from .streams import Streams
from .types import Actions, Options

_MISSPELT = 0.8  # how like "reset_mask" an option must look to be taken for a slip
_OBSERVATIONS = ("basic", "entities")


class Interface(NamedTuple):
    """The options that every env takes. ``SingleEnv`` explains them."""

    observation: str
    action_mask: bool
    multi_discrete: bool
    flat_actions: bool
    pad_rows: int | None
    pad_slots: int | None


class BaseEnv:
    """Holds a simulator of ``size`` episodes, with their random streams, action checks and renderer."""

    family: ClassVar[Family]
    metadata: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012
    _spec: EnvSpec | None = None

    def __init__(
        self, scenario: ScenarioSource, size: int, render_mode: str | None, interface: Interface, options: Options
    ) -> None:
        self.render_mode = render_mode
        self._renderer = Renderer(render_mode)
        self._interface = interface
        kind = self.family.simulator
        if "observation" in kind.default_options():  # the family has flat observations of its own
            options = {**options, "observation": interface.observation}
        elif interface.observation not in _OBSERVATIONS:
            raise InputError(unknown("observation", interface.observation, _OBSERVATIONS))
        self._use(kind.create(scenario, size, options))
        space = self._episodes.action_space
        if _flag("multi_discrete", interface.multi_discrete) and isinstance(space, spaces.MultiBinary):
            space = spaces.MultiDiscrete(np.full(space.shape, 2))
        self._gives_masks = _flag("action_mask", interface.action_mask)
        if self._gives_masks and isinstance(space, spaces.Box):
            env_id = self.family.env_id
            raise InputError(f"the actions of {env_id} are continuous, so they have no masks; leave out action_mask")
        self._episode_actions = space
        self._checker = ActionChecker(space)
        self._streams = Streams(self._simulator.size)
        self._started = False

    def _use(self, simulator: Simulator[Any]) -> None:
        """Play this simulator, through ``_episodes``, which is the simulator itself where nothing is to differ."""
        interface = self._interface
        episodes: Episodes = simulator
        if interface.observation == "entities":
            episodes = AsEntities(episodes, self.family.entities_of(simulator))
        if interface.pad_rows is not None or interface.pad_slots is not None:
            episodes = Padded(episodes, self.family.entities_of(simulator), interface.pad_rows, interface.pad_slots)
        if _flag("flat_actions", interface.flat_actions):
            episodes = FlatActions(episodes)
        self._simulator = simulator
        self._episodes = episodes

    def _change_sources(self, sources: Mapping[int, ScenarioSource]) -> None:
        simulator = self._simulator.with_sources(sources, self._started)
        if simulator is not self._simulator:
            self._use(simulator)

    @property
    def env_options(self) -> dict[str, object]:
        """The options that the env was made with, defaults included, but for its scenario and render mode."""
        return {**dict(self._simulator.chosen_options), **self._interface._asdict()}

    @property
    def entity_features(self) -> tuple[str, ...]:
        """The names of the columns of an entities observation's ``entities``."""
        return tuple(column.name for column in self.family.entities_of(self._simulator).layout.features)

    @property
    def global_features(self) -> tuple[str, ...]:
        """The names of the entries of an entities observation's ``global``."""
        return tuple(column.name for column in self.family.entities_of(self._simulator).layout.global_features)

    def plain_actions(self, actions: Actions) -> Actions:
        """A batch of valid actions, as they would be without ``flat_actions`` and padding."""
        episodes = self._episodes
        while isinstance(episodes, Presented):
            actions = episodes.inner_actions(actions)
            episodes = episodes.inner
        return actions

    @property
    def spec(self) -> EnvSpec | None:
        """How the env was made, or ``None`` if its class was called directly."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = serialisable(spec)

    def _check_reset_options(self, options: Options | None) -> None:
        """Let other tools' options pass, but refuse one that was meant for this env and would do nothing."""
        for name in options or ():
            if name == "scenario":
                raise InputError("scenario is not a reset option; pass it to gym.make, or set env.unwrapped.scenario")
            if name in dict(self._simulator.chosen_options):
                raise InputError(f"{name} is not a reset option; pass it to gym.make")
            if name != "reset_mask" and difflib.get_close_matches(str(name), ["reset_mask"], cutoff=_MISSPELT):
                raise InputError(unknown("reset option", name, ["reset_mask"]))

    def _check_started(self, call: str) -> None:
        if not self._started:
            raise ResetNeeded(f"no episode has begun; call reset() before {call}()")


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)
