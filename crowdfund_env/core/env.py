"""The Gymnasium env of any family: a simulator with one row."""

from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from .actions import ActionChecker
from .errors import InputError, unknown
from .family import Family
from .rendering import RENDER_FPS, RENDER_MODES, Renderer
from .streams import Streams
from .types import Flags, Info

Step = tuple[NDArray[np.float32], float, bool, bool, Info]


class SingleEnv(gym.Env[Any, Any]):
    """A family's env is this class with ``family`` set."""

    family: ClassVar[Family]
    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, scenario: Any = None, render_mode: str | None = None, **options: Any) -> None:
        self._simulator: Any = self.family.simulator.create(scenario, 1, options)
        self.action_space = self._simulator.action_space
        self.observation_space = self._simulator.observation_space
        self.render_mode = render_mode
        self._renderer = Renderer(render_mode)
        self._checker = ActionChecker(self.action_space)
        self._streams = Streams(1)
        self._resting = np.zeros(1, np.bool_)
        self._started = self._running = False

    @property
    def scenario(self) -> Any:
        """The scenario of the current episode."""
        return self._simulator.scenarios[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.float32], Info]:
        for key in options or ():
            raise InputError(unknown("reset option", key, []))
        rows = np.zeros(1, np.int64)
        self._streams.seed(rows, [seed])
        super().reset(seed=None if seed is None else int(seed))
        self._simulator.reset(rows, self._streams.next_keys(rows))
        self._started = self._running = True
        if self.render_mode == "human":
            self.render()
        return self._simulator.observe()[0], self._info()

    def step(self, action: Any) -> Step:
        if not self._running:
            state = "the episode has ended" if self._started else "no episode has begun"
            raise ResetNeeded(f"{state}; call reset() before step()")
        result = self._step(action)
        if result[2] or result[3]:
            self._running = False
        if self.render_mode == "human":
            self.render()
        return result

    def action_masks(self) -> Flags:
        """Which choices have an effect now, in the flat form that MaskablePPO takes."""
        return self._simulator.action_masks()[0]

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode, as in gym.make(..., render_mode='ansi')")
            return None
        return self._renderer.render(self._simulator.view(0))

    def close(self) -> None:
        self._renderer.close()

    def _step(self, action: Any) -> Step:
        rewards, terminated, truncated = self._simulator.advance(self._checker.one(action), self._resting)
        return self._simulator.observe()[0], rewards.item(), terminated.item(), truncated.item(), self._info()

    def _info(self) -> Info:
        return {key: rows[0] if rows.ndim > 1 else rows.item() for key, rows in self._simulator.info().items()}
