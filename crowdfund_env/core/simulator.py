"""A family's dynamics for a batch of episodes: the one thing behind its single and vector envs."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from .errors import InputError, unknown, whole_number
from .rng import derive
from .scenario import BaseScenario, ScenarioGenerator
from .types import Flags, Info, Keys, Rows
from .view import View

S = TypeVar("S", bound=BaseScenario)

MAX_ENVS = 2**22
MAX_BATCH_NUMBERS = 2**28


class Simulator(ABC, Generic[S]):
    """Holds ``size`` episodes, one a row. A subclass takes its env's options as keyword arguments.

    ``scenario`` is the fixed scenario or, with a generator, a sample that sets the sizes.
    Keep the state in plain arrays, with no view of another array: views part when copied.
    """

    scenario_type: ClassVar[type[BaseScenario]]
    default_scenario: ClassVar[str]

    action_space: spaces.Space[Any]
    observation_space: spaces.Box

    def __init__(self, scenario: Any, size: int) -> None:
        self.size = whole_number("num_envs", size, 1, MAX_ENVS)
        self.generator = scenario if isinstance(scenario, ScenarioGenerator) else None
        if self.generator is not None:
            scenario = self.generator.sample(0)
        loaded: Any = self.scenario_type.load(self.default_scenario if scenario is None else scenario)
        self.scenario: S = loaded
        self.action_space, self.observation_space = self.spaces(self.scenario)
        self.check_size(int(np.prod(self.observation_space.shape)))
        self.scenarios: list[S] = [self.scenario] * self.size
        self.keys: Keys = np.zeros(self.size, np.uint64)

    @classmethod
    def create(cls, scenario: Any, size: int, options: dict[str, Any]) -> "Simulator[Any]":
        cls.check_options(options, "scenario", "render_mode")
        return cls(scenario, size, **options)

    @classmethod
    def check_options(cls, options: Mapping[str, Any], *others: str) -> None:
        """Refuse an option that the family does not have. ``others`` are names worth suggesting too."""
        known = [p.name for p in inspect.signature(cls).parameters.values() if p.kind is p.KEYWORD_ONLY]
        for name in options.keys() - known:
            raise InputError(unknown("env option", name, [*others, *known]))

    def check_size(self, numbers_per_env: int) -> None:
        """Refuse a batch that would not fit, before it is allocated."""
        if self.size * numbers_per_env > MAX_BATCH_NUMBERS:
            most = MAX_BATCH_NUMBERS // numbers_per_env
            raise InputError(f"num_envs={self.size:,} is past the limit of {most:,} for this scenario")

    def reset(self, rows: Rows, keys: Keys) -> None:
        """Begin an episode in each of ``rows``, on the random streams ``keys``."""
        self.keys[rows] = keys
        if self.generator is not None:
            seeds = derive(keys, np.zeros(len(keys), np.int64))
            for row, seed in zip(rows.tolist(), seeds.tolist(), strict=True):
                drawn: Any = self.scenario_type.load(self.generator.sample(seed))
                if self.dimensions(drawn) != self.dimensions(self.scenario):
                    raise InputError(
                        "a generator must draw scenarios of one size, but drew "
                        f"{self.dimensions(self.scenario)} and then {self.dimensions(drawn)}"
                    )
                self.scenarios[row] = drawn
                self.load(row, drawn)
        self.start(rows)

    @staticmethod
    @abstractmethod
    def spaces(scenario: S) -> tuple[spaces.Space[Any], spaces.Box]:
        """The action and observation spaces of one episode."""

    @staticmethod
    @abstractmethod
    def dimensions(scenario: S) -> dict[str, int]:
        """The sizes, by name, that all of a generator's draws must share."""

    @abstractmethod
    def load(self, row: int, scenario: S) -> None:
        """Make ``row`` play a freshly generated scenario. Never called without a generator."""

    @abstractmethod
    def start(self, rows: Rows) -> None:
        """Put ``rows`` in their initial state. Their ``keys`` are already set."""

    @abstractmethod
    def advance(self, actions: NDArray[Any], resting: Flags) -> tuple[NDArray[np.float64], Flags, Flags]:
        """Step every row that is not ``resting``; return new rewards, terminated and truncated arrays.

        ``actions`` is checked, C-ordered, and int64 (float64 for a ``Box``). A resting row gets 0, False, False.
        """

    @abstractmethod
    def observe(self) -> NDArray[np.float32]:
        """A new array of observations."""

    @abstractmethod
    def info(self) -> Info:
        """The exact state, as new arrays with one row an episode."""

    @abstractmethod
    def view(self, row: int) -> View:
        """What to draw for one episode."""

    def action_masks(self) -> Flags:
        """Which choices have an effect, one row an episode, flat as MaskablePPO takes them."""
        space = self.action_space
        if isinstance(space, spaces.Discrete):
            return np.ones((self.size, int(space.n)), np.bool_)
        if isinstance(space, spaces.MultiDiscrete):
            return np.ones((self.size, int(space.nvec.sum())), np.bool_)
        if isinstance(space, spaces.MultiBinary):
            return np.ones((self.size, 2 * int(np.prod(space.shape))), np.bool_)
        raise InputError("continuous actions have no masks")
