"""A family's dynamics for a batch of episodes: the one thing behind its single and vector envs."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from operator import attrgetter
from typing import ClassVar, Generic, Self, TypeVar, cast

import numpy as np
from gymnasium import spaces

from .display.view import View
from .errors import InputError, Unsupported, unknown, whole_number
from .rng import derive
from .scenarios.base import BaseScenario, ScenarioGenerator, ScenarioSource
from .scenarios.lists import ScenarioList, resolve_source
from .scenarios.pool import PoolCache, ScenarioPool, arrays_in
from .state import ChosenOptions, RowState
from .types import Actions, ActionSpace, Array, Flags, Floats, Info, Keys, Observations, Options, Rows

S = TypeVar("S", bound=BaseScenario)

MAX_ENVS = 2**22
MAX_BATCH_NUMBERS = 2**28
_MAX_POOL_BYTES = 2**30

# Every env takes these. They change how an episode is presented, and nothing that happens in it.
_PRESENTATION = ("observation", "action_mask", "multi_discrete", "flat_actions", "pad_rows", "pad_slots")


class UnknownOptionError(InputError, TypeError):
    """An env was given an argument that it lacks. TorchRL tries again without one only after such a ``TypeError``."""


class Simulator(ABC, Generic[S]):
    """Holds ``size`` episodes, one a row. A subclass takes its env's options as keyword arguments.

    ``scenario`` is the fixed scenario or, with a generator, a sample that sets the sizes.
    Keep the state in plain arrays, with no view of another array: views part when copied.

    ``state_arrays`` names every array that changes during an episode, which is all that ``get_state`` and
    ``set_state`` need. Each has the row as its first axis, and a shape that follows from ``dimensions`` and the
    options. For an array that is laid out otherwise, name a property that returns a view of it.

    ``scenario_arrays`` may name all that ``load`` fills: arrays with a row an episode, or tuples of them. A
    ``ScenarioPool``'s scenarios are then copied into place, and each is loaded only once.

    Draw from ``keys``, as late as possible. What must be drawn ahead and hidden is drawn again in ``redraw``.
    """

    scenario_type: ClassVar[type[BaseScenario]]
    default_scenario: ClassVar[str]
    state_arrays: ClassVar[tuple[str, ...]] = ()
    scenario_arrays: ClassVar[tuple[str, ...]] = ()

    chosen_options: ChosenOptions = ()
    action_space: ActionSpace
    observation_space: spaces.Box

    def __init__(self, scenario: ScenarioSource, size: int) -> None:
        self.size = whole_number("num_envs", size, 1, MAX_ENVS)
        source = self._resolve(scenario)
        self.generator = None if isinstance(source, BaseScenario) else source
        self.copies = 1 if self.generator is None else self.size  # how many rows a scenario's arrays need
        self.scenario: S = self._loaded(source if isinstance(source, BaseScenario) else source.sample(0))
        self.action_space, self.observation_space = self.spaces(self.scenario)
        self.check_size(int(np.prod(self.observation_space.shape)))
        self.scenarios: list[S] = [self.scenario] * self.size
        self.keys: Keys = np.zeros(self.size, np.uint64)
        self._own_generators: dict[int, ScenarioGenerator] = {}  # of the rows that do not draw from ``generator``
        self._is_loaded = [False] * self.size
        self._pool_cache: PoolCache | None = None
        self._last_fitting: BaseScenario = self.scenario
        self._last_values: tuple[bytes, ...] | None = None
        self._last_decoded: list[Array] = []

    @classmethod
    def create(cls, scenario: ScenarioSource, size: int, options: Options) -> Self:
        """A batch for an env, which has already taken the options that all families share."""
        defaults = cls.default_options()
        for name in options:
            if name not in defaults:
                hint = unknown("env option", name, ["scenario", "render_mode", *cls.option_names()])
                raise UnknownOptionError(f"{hint} (unexpected keyword argument {name!r})")
        simulator = cls(scenario, size, **options)
        simulator.chosen_options = tuple({**defaults, **options}.items())
        return simulator

    @classmethod
    def default_options(cls) -> dict[str, object]:
        """The family's options, with their defaults."""
        parameters = inspect.signature(cls).parameters.values()
        return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}

    @classmethod
    def own_options(cls, options: Options) -> dict[str, object]:
        """Those of an env's ``options`` that ``create`` takes."""
        defaults = cls.default_options()
        return {name: value for name, value in options.items() if name in defaults}

    @classmethod
    def option_names(cls) -> list[str]:
        """The options under which a policy may be scored."""
        return list(dict.fromkeys([*cls.default_options(), *_PRESENTATION]))

    @classmethod
    def check_options(cls, options: Options, *others: str) -> None:
        """Refuse an option that is not in ``option_names``. ``others`` are names worth suggesting too."""
        known = cls.option_names()
        for name in options:
            if name not in known:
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
            if isinstance(self.generator, ScenarioPool) and not self._own_generators:
                self._play_pooled(self.generator, rows, seeds)
            else:
                for row, seed in zip(rows.tolist(), seeds.tolist(), strict=True):
                    self._play(row, self._draw(self._own_generators.get(row, self.generator), seed))
        self.start(rows)

    def with_sources(self, sources: Mapping[int, ScenarioSource], started: bool) -> Self:
        """A batch in which each of those rows plays its source from its next reset on: this one, if it can."""
        distinct = {id(source): source for source in sources.values()}
        generators = {identity: self._as_generator(source) for identity, source in distinct.items()}
        batch = self if self.generator is not None else self._with_scenario_per_row(started)
        batch._own_generators |= {row: generators[id(source)] for row, source in sources.items()}
        return batch

    def snapshot(self, row: int) -> RowState:
        """A copy of all that ``row`` holds."""
        values = tuple(array[row : row + 1].tobytes() for array in self._state())
        return RowState(self.scenarios[row], self.chosen_options, self.keys.item(row), values)

    def check_fits(self, state: RowState) -> None:
        """Refuse the state of another env, of other options, or of a scenario that this batch cannot play."""
        if state.scenario is not self._last_fitting:
            self._check_scenario(state.scenario)
            self._last_fitting = state.scenario
        if state.options != self.chosen_options and _dynamics(state.options) != _dynamics(self.chosen_options):
            raise InputError(
                f"this state is of an env with the options {dict(state.options)}, not {dict(self.chosen_options)}"
            )
        if tuple(map(len, state.values)) != self._bytes_per_row:
            raise InputError("this state's arrays are not the size of this env's; is it from another release?")

    def restore(self, rows: slice, state: RowState) -> None:
        """Put each of ``rows`` in a state that ``check_fits`` has passed."""
        if self.generator is not None:
            for row in range(self.size)[rows]:
                self._play(row, cast(S, state.scenario))
        self.keys[rows] = state.key
        for array, value in zip(self._state(), self._decoded(state.values), strict=True):
            array[rows] = value

    def reseed(self, keys: Keys, running: Rows) -> None:
        """Give every row a new key. The ``running`` rows are those in mid-episode."""
        self.keys[:] = keys
        if running.size:
            self.redraw(running)

    def redraw(self, rows: Rows) -> None:
        """Draw again, from the new ``keys``, whatever ``rows`` drew earlier and still hide.

        Draw it given all that the episode has shown so far, and without regard to its old value.
        """

    def _resolve(self, source: ScenarioSource) -> BaseScenario | ScenarioGenerator:
        resolved = resolve_source(self.default_scenario if source is None else source, self.scenario_type)
        if not isinstance(resolved, ScenarioList):
            return resolved
        first, *others = map(self._loaded, resolved.scenarios)
        for other in others:
            if self.dimensions(other) != self.dimensions(first):
                raise InputError(
                    f"an env's scenarios must be of one size, but {first.name!r} has {self.dimensions(first)} "
                    f"and {other.name!r} has {self.dimensions(other)}"
                )
        return ScenarioPool(resolved, len(resolved.scenarios))

    def _loaded(self, scenario: BaseScenario) -> S:
        return cast(S, self.scenario_type.load(scenario))

    def _draw(self, generator: ScenarioGenerator, seed: int) -> S:
        drawn = self._loaded(generator.sample(seed))
        if self.dimensions(drawn) != self.dimensions(self.scenario):
            raise InputError(
                "a generator must draw scenarios of one size, but drew "
                f"{self.dimensions(self.scenario)} and then {self.dimensions(drawn)}"
            )
        return drawn

    def _play(self, row: int, scenario: S) -> None:
        if scenario is not self.scenarios[row] or not self._is_loaded[row]:
            self.scenarios[row] = scenario
            self._is_loaded[row] = False  # should load refuse the scenario
            self.load(row, scenario)
            self._is_loaded[row] = True

    def _play_pooled(self, pool: ScenarioPool, rows: Rows, seeds: Keys) -> None:
        """Copy the scenarios that have been loaded before, and load the others."""
        arrays = self._scenario_arrays()
        if self._pool_cache is None:
            self._pool_cache = self._new_pool_cache(pool, arrays)
        cache = self._pool_cache
        picks = (seeds % np.uint64(pool.size)).astype(np.int64)
        known = cache.is_cached[picks] & cache.fits(arrays)
        if known.any():
            cache.copy_to(picks[known], rows[known], arrays)
        for row, pick, is_known in zip(rows.tolist(), picks.tolist(), known.tolist(), strict=True):
            if is_known:
                self.scenarios[row] = cast(S, cache.scenarios[pick])
                self._is_loaded[row] = True
                continue
            if pick not in cache.scenarios:
                cache.scenarios[pick] = self._draw(pool, pick)
            self._play(row, cast(S, cache.scenarios[pick]))
            cache.store(pick, row, self._scenario_arrays())

    def _new_pool_cache(self, pool: ScenarioPool, arrays: list[Array]) -> PoolCache:
        most = _MAX_POOL_BYTES // max(sum(array.nbytes for array in arrays) // self.size, 1)
        if pool.size > most:
            raise InputError(f"a pool's size={pool.size:,} is past the limit of {most:,} for scenarios this large")
        return PoolCache(pool.size, arrays)

    def _scenario_arrays(self) -> list[Array]:
        return [array for name in self.scenario_arrays for array in arrays_in(attrgetter(name)(self))]

    def _as_generator(self, source: ScenarioSource) -> ScenarioGenerator:
        resolved = self._resolve(source)
        generator = ScenarioList((resolved,)) if isinstance(resolved, BaseScenario) else resolved
        self._check_dimensions("the new scenario", self._loaded(generator.sample(0)))
        return generator

    def _with_scenario_per_row(self, started: bool) -> Self:
        """The same episodes, in a batch that keeps a scenario's arrays for each row."""
        batch = self.create(ScenarioList((self.scenario,)), self.size, dict(self.chosen_options))
        for row in range(self.size if started else 0):
            batch.restore(slice(row, row + 1), self.snapshot(row))
        return batch

    def _check_dimensions(self, what: str, scenario: S) -> None:
        theirs = self.dimensions(scenario)
        ours = self.dimensions(self.scenario)
        if theirs != ours:
            raise InputError(f"{what} has the sizes {theirs}, but this env was made for {ours}")

    @cached_property
    def _bytes_per_row(self) -> tuple[int, ...]:
        return tuple(array.nbytes // self.size for array in self._state())

    def _decoded(self, values: tuple[bytes, ...]) -> list[Array]:
        """A state's bytes as arrays. The last are kept, since a planner comes back to one state many times."""
        if values is not self._last_values:
            pairs = zip(self._state(), values, strict=True)
            self._last_decoded = [np.ndarray(array.shape[1:], array.dtype, value) for array, value in pairs]
            self._last_values = values
        return self._last_decoded

    def _state(self) -> list[Array]:
        if not self.state_arrays:
            raise Unsupported(f"{type(self).__name__} names no state_arrays, so its state cannot be saved or set")
        return [getattr(self, name) for name in self.state_arrays]

    def _check_scenario(self, scenario: BaseScenario) -> None:
        if not isinstance(scenario, self.scenario_type):
            raise InputError(f"this state is of {scenario.env_id}, not {self.scenario_type.env_id}")
        if self.generator is not None:
            self._check_dimensions("this state's scenario", cast(S, scenario))
        elif scenario != self.scenario and scenario.digest() != self.scenario.digest():
            raise InputError(
                f"this state is of another scenario ({scenario.name!r}) than this env's ({self.scenario.name!r}); "
                "make the env with scenario=state.scenario"
            )

    @staticmethod
    @abstractmethod
    def spaces(scenario: S) -> tuple[ActionSpace, spaces.Box]:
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
    def advance(self, actions: Actions, resting: Flags) -> tuple[Floats, Flags, Flags]:
        """Step every row that is not ``resting``; return new rewards, terminated and truncated arrays.

        ``actions`` is checked, C-ordered, and int64 (float64 for a ``Box``). A resting row gets 0, False, False.
        """

    @abstractmethod
    def observe(self) -> Observations:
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


def _dynamics(options: ChosenOptions) -> ChosenOptions:
    """Those options on which a state depends."""
    return tuple(option for option in options if option[0] not in _PRESENTATION)
