"""The native vector env of any family: seeding, autoreset and info masks around its simulator."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from .base_env import BaseEnv, Interface
from .errors import InputError, unknown, whole_number
from .masks import sampling_masks
from .presentation import one_episode
from .scenarios.base import ScenarioSource
from .state import EnvState, as_state
from .streams import Seeds, seed_from
from .types import Actions, Flags, Floats, Info, Options

VectorStep: TypeAlias = tuple[Any, Floats, Flags, Flags, Info]

_NO_LIMIT = (None, -1)  # as gym.make takes them
_MAX_STEPS = 2**62


class NativeVectorEnv(BaseEnv, gym.vector.VectorEnv):
    """Equals ``SyncVectorEnv`` over the single env, step for step. A family sets ``family``.

    Args:
        num_envs: How many episodes to play side by side.
        scenario: As for the single env. A generator draws one for each episode.
        render_mode: As for the single env.
        autoreset_mode: ``"NextStep"``, ``"SameStep"`` or ``"Disabled"``.
        max_episode_steps: Truncates an episode after this many steps.
        action_mask: Whether ``info["action_mask"][i]`` holds the single env's mask for env ``i``.
        multi_discrete: As for the single env, and so are ``observation``, ``flat_actions``, ``pad_rows`` and
            ``pad_slots``.
        **options: The family's own options.

    Raises:
        InputError: The scenario or an option is wrong, or the batch is too large.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = None,
        render_mode: str | None = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        *,
        max_episode_steps: int | None = None,
        action_mask: bool = False,
        multi_discrete: bool = False,
        observation: str = "basic",
        flat_actions: bool = False,
        pad_rows: int | None = None,
        pad_slots: int | None = None,
        **options: object,
    ) -> None:
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.max_episode_steps = _step_limit(max_episode_steps)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        interface = Interface(observation, action_mask, multi_discrete, flat_actions, pad_rows, pad_slots)
        super().__init__(scenario, num_envs, render_mode, interface, options)
        self.num_envs = self._simulator.size
        self.single_action_space = self._episode_actions
        self.single_observation_space = self._episodes.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._all_rows = np.ones(self.num_envs, np.bool_)
        self._ended = np.zeros(self.num_envs, np.bool_)
        self._clock = 0  # calls of step
        self._began = np.zeros(self.num_envs, np.int64)  # the clock when each episode began
        self._stored: dict[str, tuple[object, ...]] = {}  # what callers have kept with set_attr

    @property
    def scenarios(self) -> tuple[Any, ...]:
        """The scenario of each env's current episode."""
        return tuple(self._simulator.scenarios)

    @property
    def np_random(self) -> np.random.Generator:
        """Gymnasium's generator. The envs draw nothing from it, but assigning one calls ``reseed``."""
        return super().np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self.reseed([seed_from(generator) for _ in range(self.num_envs)])
        self._np_random = generator
        self._np_random_seed = -1  # Gymnasium's mark for an unknown seed

    def reset(self, *, seed: Seeds = None, options: Options | None = None) -> tuple[Any, Info]:
        """Begin an episode in every env, or in some.

        Args:
            seed: Env ``i`` gets ``seed + i``, or its entry of a list.
            options: ``reset_mask``, an array of bools, picks the envs. Other tools' options are ignored.

        Returns:
            The observations, and ``info``.

        Raises:
            InputError: A seed or the mask is wrong, or an option belongs in ``gym.make_vec``.
            ResetNeeded: The first reset leaves an env out.
        """
        self._check_reset_options(options)
        mask = self._reset_mask(options or {})
        self._streams.seed(np.flatnonzero(mask), seed)
        if isinstance(seed, int):
            super().reset(seed=seed)
        self._restart(mask)
        self._started = True
        if self.render_mode == "human":
            self.render()
        return self._episodes.observe(), self._info(mask)

    def step(self, actions: ArrayLike) -> VectorStep:
        """Take one action in each env.

        Args:
            actions: A member of ``action_space``.

        Returns:
            The observations, the rewards, which episodes terminated, which were truncated, and ``info``.

        Raises:
            InputError: An action is outside the space.
            ResetNeeded: No episode has begun, or one has ended and autoreset is disabled.
        """
        if not self._started:
            raise ResetNeeded("no episode has begun; call reset() before step()")
        checked = self._checker.batch(actions, self.num_envs)
        resting = self._ended
        any_resting = np.count_nonzero(resting)  # a quarter of the time of any()
        if any_resting and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(
                f"the episode in env {resting.argmax()} has ended; call reset(options={{'reset_mask': ...}})"
            )
        rewards, terminated, truncated = self._advance(checked, resting)
        if any_resting:
            self._restart(resting)
        final: Info = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            final = self._final_info(self._ended)
            self._restart(self._ended.copy())
        if self.render_mode == "human":
            self.render()
        info = self._info(self._all_rows) | final  # first, since large observations push the state out of the cache
        return self._episodes.observe(), rewards, terminated, truncated, info

    def get_state(self) -> tuple[EnvState, ...]:
        """A snapshot of each env's episode, with its scenario and its random stream.

        Returns:
            One state an env, each as the single env's ``get_state`` gives it.

        Raises:
            ResetNeeded: No episode has begun.
        """
        self._check_started("get_state")
        return tuple(self._state_of(row) for row in range(self.num_envs))

    def set_state(self, state: EnvState | Sequence[EnvState]) -> None:
        """Put the envs in a state. Envs in the same state share its random stream until ``reseed``.

        Args:
            state: One state for all the envs, or one each. They may come from single or vector envs.

        Raises:
            InputError: A state is of another env, scenario or options, or their number is wrong. Nothing changes.
        """
        states = state if isinstance(state, list | tuple) else [state]
        if len(states) not in (1, self.num_envs):
            raise InputError(f"set_state takes one state, or one for each of {self.num_envs:,}, not {len(states):,}")
        for each in states:
            self._simulator.check_fits(as_state(each).row)
        for row, each in enumerate(states):
            self._restore(slice(None) if len(states) == 1 else slice(row, row + 1), as_state(each))
        self._started = True

    def reseed(self, seed: Seeds = None) -> None:
        """Keep the states, and redraw all future randomness, in these episodes and in later ones.

        Args:
            seed: As in ``reset``, env ``i`` gets ``seed + i``, or its entry of a list. ``None`` picks any.

        Raises:
            InputError: A seed is not a whole number, 0 or more, or the list has the wrong length.
        """
        running = np.flatnonzero(~self._ended & self._started)
        self._simulator.reseed(self._streams.reseed(seed), running)

    def change_scenario(self, scenario: ScenarioSource, rows: Iterable[int] | None = None) -> None:
        """Play another scenario, or a generator's, from each env's next reset on.

        Args:
            scenario: Anything that the constructor takes, of the size that the envs have.
            rows: The envs to change; by default, all.

        Raises:
            InputError: The scenario is wrong, or of another size. Nothing changes.
        """
        all_rows = range(self.num_envs)
        chosen = all_rows if rows is None else [all_rows[row] for row in rows]
        self._change_sources(dict.fromkeys(chosen, scenario))

    def call(self, name: str, *args: object, **kwargs: object) -> tuple[Any, ...]:
        """Call a method of the single env in every env, or read an attribute, as ``SyncVectorEnv`` does.

        Args:
            name: An attribute, or one of ``action_masks``, ``render``, ``get_state``, ``set_state`` and ``reseed``.
            *args: The method's arguments, which are the same for every env.
            **kwargs: Its keyword arguments.

        Returns:
            One result an env.

        Raises:
            AttributeError: The envs have no such attribute, or the method is one of the whole batch.
        """
        if name in self._stored:
            return tuple(each(*args, **kwargs) if callable(each) else each for each in self._stored[name])
        if name == "scenario":
            return self.scenarios
        found = getattr(self, f"single_{name}" if name in ("action_space", "observation_space") else name)
        if not callable(found):
            return (found,) * self.num_envs
        if name == "reseed":
            found = self._reseed_alike
        elif name not in ("action_masks", "render", "get_state", "set_state"):
            raise AttributeError(f"{name} is not served one env at a time; call it on the vector env")
        results = found(*args, **kwargs)
        if results is None or (name == "render" and self.render_mode == "human"):
            return (None,) * self.num_envs
        return tuple(results)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The attribute ``name`` of each env: ``call`` with no arguments."""
        return self.call(name)

    def set_attr(self, name: str, values: object) -> None:
        """Set an attribute of every env, as ``SyncVectorEnv`` does.

        Args:
            name: ``scenario``, which holds from each env's next reset on; ``np_random``, which calls ``reseed``; or a
                name of your own, for ``get_attr`` to read.
            values: A list or tuple with one value an env, or else one value for all.

        Raises:
            InputError: The values are wrong, or the attribute is fixed when the envs are made.
        """
        each: tuple[Any, ...] = tuple(values) if isinstance(values, list | tuple) else (values,) * self.num_envs
        if len(each) != self.num_envs:
            raise InputError(f"set_attr takes one value, or one for each of {self.num_envs:,}, not {len(each):,}")
        if name == "scenario":
            self._change_sources(dict(enumerate(each)))
        elif name == "np_random":
            self.reseed([seed_from(generator) for generator in each])
        elif hasattr(self, name) or name in self.family.simulator.option_names():
            raise InputError(f"{name} is fixed when the envs are made; of their attributes, only scenario can be set")
        else:
            self._stored[name] = each

    def action_masks(self) -> Flags:
        """The single env's ``action_masks()``, one row an env."""
        return self._episodes.action_masks()

    def render(self) -> Any:
        """One frame an env; ``human`` shows the first env only."""
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode, as in gym.make_vec(..., render_mode='ansi')")
            return None
        shown = 1 if self.render_mode == "human" else self.num_envs
        return tuple(self._renderer.render(self._simulator.view(row)) for row in range(shown))

    def close_extras(self, **kwargs: object) -> None:
        """Close the window, if there is one."""
        if hasattr(self, "_renderer"):  # some Gymnasium releases close an env whose __init__ raised
            self._renderer.close()

    def _reset_mask(self, options: Options) -> Flags:
        mask = options.get("reset_mask", self._all_rows)
        if not (isinstance(mask, np.ndarray) and mask.dtype == np.bool_ and mask.shape == (self.num_envs,)):
            raise InputError(f"reset_mask must be a NumPy array of {self.num_envs:,} bools, not {mask!r:.60}")
        if not mask.any():
            raise InputError("reset_mask must mark at least one env")
        if not (self._started or mask.all()):
            raise ResetNeeded("the first reset() must reset every env")
        return mask

    def _advance(self, actions: Actions, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards, terminated, truncated = self._episodes.advance(actions, resting)
        self._clock += 1
        if self.max_episode_steps is not None:
            out_of_steps = self._began <= self._clock - self.max_episode_steps
            truncated = truncated | (out_of_steps & ~resting)
        self._ended = terminated | truncated
        return rewards, terminated, truncated

    def _reseed_alike(self, seed: int | None = None) -> None:
        self.reseed([seed] * self.num_envs)

    def _restart(self, mask: Flags) -> None:
        rows = np.flatnonzero(mask)
        self._episodes.reset(rows, self._streams.next_keys(rows))
        self._ended[rows] = False
        self._began[rows] = self._clock

    def _state_of(self, row: int) -> EnvState:
        steps = self._clock - self._began.item(row)
        return EnvState(steps, self._ended.item(row), self._simulator.snapshot(row), self._streams.position(row))

    def _restore(self, rows: slice, state: EnvState) -> None:
        self._simulator.restore(rows, state.row)
        self._streams.move_to(rows, state.stream)
        self._ended[rows] = state.ended
        self._began[rows] = self._clock - state.steps

    def _info(self, mask: Flags) -> Info:
        info = self._episodes.info()
        if self._gives_masks:
            info["action_mask"] = sampling_masks(self._episodes.action_masks(), self._episode_actions)
        for key, values in list(info.items()):
            if mask is not self._all_rows:
                values[~mask] = None if values.dtype == object else 0
            info["_" + key] = mask.copy()
        return info

    def _final_info(self, ended: Flags) -> Info:
        final_obs = np.full(self.num_envs, None, object)
        observations = self._episodes.observe()
        for row in np.flatnonzero(ended).tolist():
            final_obs[row] = one_episode(observations, row)
        return {
            "final_obs": final_obs,
            "_final_obs": ended.copy(),
            "final_info": self._info(ended),
            "_final_info": ended.copy(),
        }


def _step_limit(steps: int | None) -> int | None:
    return None if steps in _NO_LIMIT else whole_number("max_episode_steps", steps, 1, _MAX_STEPS)


def _autoreset_mode(mode: str | AutoresetMode) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise InputError(unknown("autoreset_mode", mode, [m.value for m in AutoresetMode])) from None
