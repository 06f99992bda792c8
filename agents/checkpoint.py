"""The state of an unfinished run, as one npz file of numbers."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch

from crowdfund_env import InputError
from crowdfund_env.core.storage.files import read_bytes, write_atomic

from .algorithms import Model, as_arrays
from .network import Arrays
from .storage import FORMAT, MAX_ARRAY_BYTES, pack, unpack


@dataclass
class History:
    """The validation score after each number of steps, and the weights that would be saved now."""

    steps: list[int] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    resumed_at: list[int] = field(default_factory=list)
    kept: Arrays = field(default_factory=dict)
    kept_at: int = 0
    cpu_seconds: float = 0.0


_NUMBERS = ("steps", "scores", "resumed_at", "kept_at", "cpu_seconds")


def save_checkpoint(path: Path, model: Model, history: History) -> None:
    groups = {"policy": as_arrays(model.policy.state_dict()), "kept": history.kept}
    groups |= {f"adam{i}": as_arrays(state) for i, state in model.policy.optimizer.state_dict()["state"].items()}
    arrays = {f"{group}/{name}": array for group, members in groups.items() for name, array in members.items()}
    numbers = {name: np.array(getattr(history, name)) for name in _NUMBERS}
    write_atomic(path, pack({"format": np.array(FORMAT), **numbers, **arrays}))


def load_checkpoint(path: Path, model: Model) -> History:
    """Put the networks, the optimiser and the step count back into ``model``."""
    advice = "delete it to train from the start"
    try:
        arrays = unpack(read_bytes(path, MAX_ARRAY_BYTES), path)
    except InputError as error:
        raise InputError(f"{error}; {advice}") from None
    groups: dict[str, dict[str, Any]] = {}
    for key, array in arrays.items():
        group, _, name = key.rpartition("/")
        groups.setdefault(group, {})[name] = array if group in ("", "kept") else torch.tensor(array)
    try:
        if arrays["format"].item() != FORMAT:
            raise ValueError(f"it has format {arrays['format']}, and this release reads {FORMAT}")
        model.policy.load_state_dict(groups["policy"])
        moments = {int(group[4:]): state for group, state in groups.items() if group.startswith("adam")}
        model.policy.optimizer.load_state_dict({**model.policy.optimizer.state_dict(), "state": moments})
        history = History(kept=groups["kept"], **{name: arrays[name].tolist() for name in _NUMBERS})
        model.num_timesteps = history.steps[-1]
    except (KeyError, IndexError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: not a checkpoint of this run ({error!s:.100}); {advice}") from None
    return history
