"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each weight matrix's gradients.

Networks this small can afford it, and learn several times as much from a step as with Adam alone.
"""

from collections.abc import Iterable

import numpy as np
import torch

from crowdfund_env.core.types import Observations

_MOMENTUM = 0.9
_MEMORY = 0.99  # of the squared gradients and of their covariances
_REFRESH = 20  # steps between eigendecompositions
_EPSILON = 1e-8


class Soap(torch.optim.Optimizer):
    """Its state is held as tensors, for checkpoints. The sums are on NumPy's views, which cost less a call."""

    def __init__(self, parameters: Iterable[torch.Tensor], lr: float) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for parameter in group["params"]:
                if parameter.grad is not None:
                    state = self.state[parameter]
                    state.update(state or _first_state(parameter))
                    arrays = {name: tensor.numpy() for name, tensor in state.items()}
                    weights = parameter.detach().numpy()
                    weights -= group["lr"] * _direction(parameter.grad.numpy(), arrays)


def _first_state(parameter: torch.Tensor) -> dict[str, torch.Tensor]:
    state = {"step": torch.zeros(()), "mean": torch.zeros_like(parameter), "square": torch.zeros_like(parameter)}
    for side, size in zip(("left", "right"), parameter.shape if parameter.ndim == 2 else (), strict=False):
        state |= {side: torch.zeros(size, size), f"{side}_basis": torch.eye(size)}
    return state


def _direction(gradient: Observations, state: dict[str, Observations]) -> Observations:
    state["step"] += 1
    step = int(state["step"])
    state["mean"] += (1 - _MOMENTUM) * (gradient - state["mean"])
    mean = state["mean"]
    is_matrix = gradient.ndim == 2
    if is_matrix:
        state["left"] += (1 - _MEMORY) * (gradient @ gradient.T - state["left"])
        state["right"] += (1 - _MEMORY) * (gradient.T @ gradient - state["right"])
        if step % _REFRESH == 0:
            _turn_bases(state)
        left, right = state["left_basis"], state["right_basis"]
        gradient, mean = left.T @ gradient @ right, left.T @ mean @ right
    state["square"] += (1 - _MEMORY) * (gradient * gradient - state["square"])
    unbiased = (1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)
    direction = unbiased * mean / (np.sqrt(state["square"]) + _EPSILON)
    return left @ direction @ right.T if is_matrix else direction


def _turn_bases(state: dict[str, Observations]) -> None:
    """Move to the covariances' eigenvectors, and carry the squared gradients over."""
    turns = []
    for side in ("left", "right"):
        basis = np.linalg.eigh(np.nan_to_num(state[side]).astype(float))[1]
        turns.append(np.square(basis.T @ state[f"{side}_basis"]))
        state[f"{side}_basis"][:] = basis
    state["square"][:] = turns[0] @ state["square"] @ turns[1].T
