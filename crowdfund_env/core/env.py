"""The Gymnasium env of any family: a simulator with one row."""

from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from .base_env import BaseEnv, Interface
from .masks import sampling_masks
from .presentation import one_episode
from .scenarios.base import ScenarioSource
from .state import EnvState, as_state
from .streams import seed_from
from .types import Flags, Info, Options

Step: TypeAlias = tuple[Any, float, bool, bool, Info]

_THE_ROW = slice(0, 1)


class SingleEnv(BaseEnv, gym.Env[Any, Any]):
    """What ``gym.make(...).unwrapped`` is: a family's env is this class with ``family`` set."""

    def __init__(
        self,
        scenario: ScenarioSource = None,
        render_mode: str | None = None,
        *,
        action_mask: bool = False,
        multi_discrete: bool = False,
        observation: str = "basic",
        flat_actions: bool = False,
        pad_rows: int | None = None,
        pad_slots: int | None = None,
        **options: object,
    ) -> None:
        """Every env takes these options, through ``gym.make``.

        Args:
            scenario: A built-in name, a path, a scenario, or a generator or a list from which one is drawn at every
                reset. ``None`` is the family's default.
            render_mode: ``"human"``, ``"rgb_array"``, ``"ansi"`` or ``None``.
            action_mask: Whether ``info["action_mask"]`` says which choices have an effect, in the form that
                ``action_space.sample(mask=...)`` takes.
            multi_discrete: Whether to offer ``MultiBinary`` actions as ``MultiDiscrete`` ones. Other spaces stay.
            observation: ``"basic"`` is one flat vector. ``"entities"`` is a ``Dict`` with a row for each campaign, item
                or other entity; ``info`` then has ``entity_rewards`` and ``entity_ids``.
            flat_actions: Whether to offer every combination of an action's entries as one ``Discrete``, up to 4,096.
            pad_rows: Add empty rows, to this many, in an env whose actions fill slots.
            pad_slots: Add slots that do nothing, to this many.
            **options: The family's own options.

        Raises:
            InputError: The scenario or an option is wrong.
        """
        interface = Interface(observation, action_mask, multi_discrete, flat_actions, pad_rows, pad_slots)
        super().__init__(scenario, 1, render_mode, interface, options)
        self.action_space = self._episode_actions
        self.observation_space = self._episodes.observation_space
        self._rows = np.zeros(1, np.int64)
        self._resting = np.zeros(1, np.bool_)
        self._running = False
        self._steps = 0

    @property
    def scenario(self) -> Any:
        """The scenario of the current episode. Assign one of the same size, or a generator, for the next reset on."""
        return self._simulator.scenarios[0]

    @scenario.setter
    def scenario(self, source: ScenarioSource) -> None:
        self._change_sources({0: source})
        if self._started:
            self._enter(self._steps, ended=not self._running)

    @property
    def np_random(self) -> np.random.Generator:
        """Gymnasium's generator. The env draws nothing from it, but assigning one calls ``reseed``."""
        return super().np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self.reseed(seed_from(generator))
        self._np_random = generator
        self._np_random_seed = -1  # Gymnasium's mark for an unknown seed

    def reset(self, *, seed: int | None = None, options: Options | None = None) -> tuple[Any, Info]:
        """Begin an episode.

        Args:
            seed: Fixes the randomness of this episode and of those that follow it.
            options: The env has none, and ignores those of other tools.

        Returns:
            The first observation, and ``info``.

        Raises:
            InputError: The seed is not a whole number, 0 or more, or an option belongs in ``gym.make``.
        """
        self._check_reset_options(options)
        self._streams.seed(self._rows, [seed])
        super().reset(seed=None if seed is None else int(seed))
        self._episodes.reset(self._rows, self._streams.next_keys(self._rows))
        self._enter(steps=0, ended=False)
        info = self._info()
        if self._gives_masks:
            self._add_mask(info)
        if self.render_mode == "human":
            self.render()
        return one_episode(self._episodes.observe(), 0), info

    def step(self, action: ArrayLike) -> Step:
        """Take one action.

        Args:
            action: A member of ``action_space``.

        Returns:
            The observation, the reward, whether the episode terminated, whether it was truncated, and ``info``.

        Raises:
            InputError: The action is outside the space.
            ResetNeeded: No episode is under way.
        """
        if not self._running:
            self._check_started("step")
            raise ResetNeeded("the episode has ended; call reset() before step()")
        result = self._step(action)
        self._steps += 1
        if result[2] or result[3]:  # terminated or truncated
            self._running = False
        if self._gives_masks:
            self._add_mask(result[4])
        if self.render_mode == "human":
            self.render()
        return result

    def get_state(self) -> EnvState:
        """A snapshot of the episode, with its scenario and its random stream.

        Returns:
            A state for ``set_state`` of this env, or of any single or vector env of the same scenario and options.

        Raises:
            ResetNeeded: No episode has begun.
        """
        self._check_started("get_state")
        return EnvState(self._steps, not self._running, self._simulator.snapshot(0), self._streams.position(0))

    def set_state(self, state: EnvState) -> None:
        """Go to a state, even after the episode has ended. The same actions then give the same steps.

        Args:
            state: What ``get_state`` returned.

        Raises:
            InputError: The state is of another env, scenario or options.
        """
        self._simulator.check_fits(as_state(state).row)
        self._simulator.restore(_THE_ROW, state.row)
        self._streams.move_to(_THE_ROW, state.stream)
        self._enter(state.steps, state.ended)

    def reseed(self, seed: int | None = None) -> None:
        """Keep the state, and redraw all future randomness, in this episode and in later ones.

        Args:
            seed: Decides the new draws, which are unrelated to those of ``reset(seed=seed)``. ``None`` picks any.

        Raises:
            InputError: The seed is not a whole number, 0 or more.
        """
        running = self._rows if self._running else self._rows[:0]
        self._simulator.reseed(self._streams.reseed_one(seed), running)

    def action_masks(self) -> Flags:
        """Which choices have an effect now, in the flat form that MaskablePPO takes."""
        return self._episodes.action_masks()[0]

    def render(self) -> Any:
        """Draw the episode: text for ``ansi``, pixels for ``rgb_array``, and a window for ``human``."""
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode, as in gym.make(..., render_mode='ansi')")
            return None
        return self._renderer.render(self._simulator.view(0))

    def close(self) -> None:
        """Close the window, if there is one."""
        self._renderer.close()

    def _enter(self, steps: int, ended: bool) -> None:
        """Take up the episode that ``reset`` or ``set_state`` has put in the simulator."""
        self._started = True
        self._running = not ended
        self._steps = steps

    def _add_mask(self, info: Info) -> None:
        info["action_mask"] = sampling_masks(self._episodes.action_masks(), self._episode_actions)[0]

    def _step(self, action: ArrayLike) -> Step:
        rewards, terminated, truncated = self._episodes.advance(self._checker.one(action), self._resting)
        return (
            one_episode(self._episodes.observe(), 0),
            rewards.item(),
            terminated.item(),
            truncated.item(),
            self._info(),
        )

    def _info(self) -> Info:
        return {key: rows[0] if rows.ndim > 1 else rows.item() for key, rows in self._episodes.info().items()}
