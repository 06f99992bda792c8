"""The native vector env of any family: seeding, autoreset and info masks around its simulator."""

from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from .actions import ActionChecker
from .errors import InputError, unknown
from .family import Family
from .rendering import RENDER_FPS, RENDER_MODES, Renderer
from .state import EnvState, as_state
from .streams import Seeds, Streams, seeds_from
from .types import Flags, Info


class NativeVectorEnv(gym.vector.VectorEnv):
    """Equals ``SyncVectorEnv`` over the single env, step for step. A family sets ``family``."""

    family: ClassVar[Family]
    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Any = None,
        render_mode: str | None = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = render_mode
        self._renderer = Renderer(render_mode)
        self._simulator = self.family.simulator.create(scenario, num_envs, options)
        self.num_envs = self._simulator.size
        self.single_action_space = self._simulator.action_space
        self.single_observation_space = self._simulator.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._checker = ActionChecker(self.single_action_space)
        self._streams = Streams(self.num_envs)
        self._everyone = np.ones(self.num_envs, np.bool_)
        self._ended = np.zeros(self.num_envs, np.bool_)
        self._started = False
        self._clock = 0  # calls of step
        self._began = np.zeros(self.num_envs, np.int64)  # the clock when each episode began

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
        self.reseed(seeds_from(generator, self.num_envs))
        self._np_random = generator
        self._np_random_seed = -1  # Gymnasium's mark for an unknown seed

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, Info]:
        mask = self._reset_mask(options or {})
        self._streams.seed(np.flatnonzero(mask), seed)
        if isinstance(seed, int):
            super().reset(seed=seed)
        self._restart(mask)
        self._started = True
        if self.render_mode == "human":
            self.render()
        return self._simulator.observe(), self._info(mask)

    def step(self, actions: Any) -> tuple[Any, NDArray[np.float64], Flags, Flags, Info]:
        if not self._started:
            raise ResetNeeded("no episode has begun; call reset() before step()")
        actions = self._checker.batch(actions, self.num_envs)
        resting = self._ended
        any_resting = resting.any()
        if any_resting and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(
                f"the episode in env {resting.argmax()} has ended; call reset(options={{'reset_mask': ...}})"
            )
        rewards, terminated, truncated = self._simulator.advance(actions, resting)
        self._clock += 1
        self._ended = terminated | truncated
        final: Info = {}
        if any_resting:
            self._restart(resting)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            final = self._final_info(self._ended)
            self._restart(self._ended.copy())
        if self.render_mode == "human":
            self.render()
        return self._simulator.observe(), rewards, terminated, truncated, self._info(self._everyone) | final

    def get_state(self) -> tuple[EnvState, ...]:
        """A snapshot of each env's episode, with its scenario and the luck still to come.

        Returns:
            One state an env, each as the single env's ``get_state`` gives it.

        Raises:
            ResetNeeded: No episode has begun.
        """
        if not self._started:
            raise ResetNeeded("no episode has begun; call reset() before get_state()")
        return tuple(self._state_of(row) for row in range(self.num_envs))

    def set_state(self, state: EnvState | Sequence[EnvState]) -> None:
        """Put the envs in a state. Envs in the same state share its luck until ``reseed``.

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
        """Keep the states, and redraw all luck still to come, in these episodes and in later ones.

        Args:
            seed: As in ``reset``, env ``i`` gets ``seed + i``, or its entry of a list. ``None`` picks any.

        Raises:
            InputError: A seed is not a whole number, 0 or more, or the list has the wrong length.
        """
        running = np.flatnonzero(~self._ended & self._started)
        self._simulator.reseed(self._streams.reseed(seed), running)

    def action_masks(self) -> Flags:
        """The single env's ``action_masks()``, one row an env."""
        return self._simulator.action_masks()

    def render(self) -> Any:
        """One frame an env; ``human`` shows the first env only."""
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode, as in gym.make_vec(..., render_mode='ansi')")
            return None
        shown = 1 if self.render_mode == "human" else self.num_envs
        return tuple(self._renderer.render(self._simulator.view(row)) for row in range(shown))

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_renderer"):  # some Gymnasium releases close an env whose __init__ raised
            self._renderer.close()

    def _reset_mask(self, options: dict[str, Any]) -> Flags:
        for key in options.keys() - {"reset_mask"}:
            raise InputError(unknown("reset option", key, ["reset_mask"]))
        mask = options.get("reset_mask", self._everyone)
        if not (isinstance(mask, np.ndarray) and mask.dtype == np.bool_ and mask.shape == (self.num_envs,)):
            raise InputError(f"reset_mask must be a NumPy array of {self.num_envs:,} bools, not {mask!r:.60}")
        if not mask.any():
            raise InputError("reset_mask must mark at least one env")
        if not (self._started or mask.all()):
            raise ResetNeeded("the first reset() must reset every env")
        return mask

    def _restart(self, mask: Flags) -> None:
        rows = np.flatnonzero(mask)
        self._simulator.reset(rows, self._streams.next_keys(rows))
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
        info = self._simulator.info()
        for key, values in list(info.items()):
            if mask is not self._everyone:
                values[~mask] = 0
            info["_" + key] = mask.copy()
        return info

    def _final_info(self, ended: Flags) -> Info:
        final_obs = np.full(self.num_envs, None, object)
        observations = self._simulator.observe()
        for row in np.flatnonzero(ended).tolist():
            final_obs[row] = observations[row].copy()
        return {
            "final_obs": final_obs,
            "_final_obs": ended.copy(),
            "final_info": self._info(ended),
            "_final_info": ended.copy(),
        }


def _autoreset_mode(mode: str | AutoresetMode) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise InputError(unknown("autoreset_mode", mode, [m.value for m in AutoresetMode])) from None
