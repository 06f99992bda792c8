"""A scenario's named arrays, stacked so that each episode of a batch can have its own."""

from typing import NamedTuple, TypeVar

import numpy as np

Named = TypeVar("Named", bound=NamedTuple)


def stacked(arrays: Named, copies: int) -> Named:
    """The same arrays, each with a new leading axis of that length."""
    return arrays._make(np.repeat(array[None], copies, axis=0) for array in arrays)


def write_row(stacks: Named, row: int, arrays: Named) -> None:
    """Put one scenario's ``arrays`` at ``row`` of what ``stacked`` made."""
    for stack, array in zip(stacks, arrays, strict=True):
        stack[row] = array
