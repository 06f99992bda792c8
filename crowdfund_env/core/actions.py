"""Checking actions against their space, a batch at a time."""

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from .errors import InputError
from .types import Actions


class ActionError(InputError):
    """An action outside the action space."""


class ActionChecker:
    """Turns what a caller passed into the array that a kernel can trust."""

    def __init__(self, space: spaces.Space[object]) -> None:
        self.space = space
        self.shape = space.shape or ()
        self.dtype: type = np.float64 if isinstance(space, spaces.Box) else np.int64
        self.low, self.high = bounds(space)
        self._highest_low = np.max(self.low).item()
        self._lowest_high = np.min(self.high).item()

    def one(self, action: ArrayLike) -> Actions:
        """Check one env's action; return it as a batch of one."""
        return self._check(action, self.shape).reshape(1, *self.shape)

    def batch(self, actions: ArrayLike, size: int) -> Actions:
        """Check the actions of ``size`` envs."""
        return self._check(actions, (size, *self.shape))

    def _check(self, given: ArrayLike, shape: tuple[int, ...]) -> Actions:
        try:
            actions = np.asarray(given)
        except (ValueError, TypeError):
            raise ActionError(f"actions for {self.space} must form an array of shape {shape}") from None
        if not self._takes(actions):
            kind = "numbers" if self.dtype is np.float64 else "integers"
            raise ActionError(f"actions for {self.space} must be {kind}, not {given!r:.60}")
        if actions.shape != shape:
            raise ActionError(f"actions for {self.space} must have shape {shape}, not {actions.shape}")
        if not self._surely_inside(actions):
            outside = ~((actions >= self.low) & (actions <= self.high))
            if outside.any():
                raise ActionError(f"action {actions[outside].flat[0]} is outside the action space {self.space}")
        # Another dtype, order or a read-only flag would make numba compile the kernel again.
        if actions.dtype == self.dtype and actions.flags.carray:
            return actions
        return np.array(actions, self.dtype, order="C")

    def _surely_inside(self, actions: Actions) -> bool:
        """A quick test, against the narrowest of the elements' ranges."""
        low = self._highest_low
        high = self._lowest_high
        if low == 0 and actions.dtype == np.int64:
            numbers = actions.view(np.uint64)  # a negative one reads as huge, so one pass will do
            return numbers.item(numbers.argmax()) <= high  # in half the time of max()
        return bool(actions.min() >= low and actions.max() <= high)

    def _takes(self, actions: Actions) -> bool:
        kind = actions.dtype.kind
        if kind == "f" and isinstance(self.space, spaces.MultiBinary):  # SB3 sends these as floats
            return bool((actions == np.round(actions)).all())
        if kind == "b":
            return isinstance(self.space, spaces.MultiBinary)
        return kind in ("iuf" if self.dtype is np.float64 else "iu")


def bounds(space: spaces.Space[object]) -> tuple[Actions, Actions]:
    """The lowest and highest value of each element of an action."""
    if isinstance(space, spaces.Discrete):
        return np.array(space.start), np.array(space.start + space.n - 1)
    if isinstance(space, spaces.MultiDiscrete):
        return space.start, space.start + space.nvec - 1
    if isinstance(space, spaces.MultiBinary):
        return np.zeros(space.shape, np.int64), np.ones(space.shape, np.int64)
    if isinstance(space, spaces.Box):
        return space.low, space.high
    raise TypeError(f"unsupported action space {space}")
