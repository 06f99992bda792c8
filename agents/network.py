"""Running a trained network on NumPy, with the same result whatever the batch.

BLAS sums in an order that depends on the shape of the batch, and rounding then tips close calls. So inputs and
weights are rounded to multiples of 2**-20, about the precision they were trained in. Every product is then a
multiple of 2**-40, and float64 holds every partial sum below 2**13 exactly, in any order.
"""

from typing import NotRequired, TypedDict

import numpy as np
from gymnasium import spaces

from crowdfund_env import Policy
from crowdfund_env.core.family import get_family
from crowdfund_env.core.scenarios.base import BaseScenario
from crowdfund_env.core.types import Actions, Floats, Info, Numbers, Observations, Options

Arrays = dict[str, Numbers]

ACTIVATIONS = {"relu": lambda x: np.maximum(x, 0, out=x), "tanh": lambda x: np.tanh(x, out=x)}
INPUT_LIMIT = 10.0  # on standardised observations

_ROUNDER = 1.5 * 2.0**32  # float64 numbers this large are 2**-20 apart
_ROWS_A_PASS = 256  # larger layers would leave the cache, and each be fresh memory from the system


class NetworkSpec(TypedDict):
    """The ``network`` entry of ``agent.json``."""

    kind: str
    hidden: list[int]
    activation: str
    decisions: NotRequired[int]  # in a campaign of median length
    features: NotRequired[list[str]]  # the columns that an entity network reads
    global_features: NotRequired[list[str]]
    chooses_by: NotRequired[str]  # its "actor" or its "critic"
    sinh_effects: NotRequired[bool]


def on_grid(values: Numbers) -> Floats:
    rounded = np.add(values, _ROUNDER, dtype=np.float64)
    rounded -= _ROUNDER
    return rounded


class Dense:
    """The linear layer ``name`` of ``weights``, which must take ``inputs`` numbers."""

    def __init__(self, weights: Arrays, name: str, inputs: int) -> None:
        weight = weights[f"{name}.weight"]
        bias = weights[f"{name}.bias"]
        if bias.ndim != 1 or weight.shape != (bias.size, inputs):
            raise ValueError(f"{name} has shape {weight.shape}, not {(bias.size, inputs)}")
        self.outputs = bias.size
        self._weight = on_grid(weight.T)
        self._bias = on_grid(bias)

    def __call__(self, values: Numbers) -> Floats:
        result = on_grid(values).reshape(-1, len(self._weight)) @ self._weight
        result += self._bias
        return result.reshape(*values.shape[:-1], self.outputs)


def dense_stack(weights: Arrays, prefix: str, count: int, inputs: int) -> tuple[list[Dense], int]:
    """The layers ``prefix`` 0, 1 and so on, each feeding the next, and the width that they end on."""
    layers = []
    width = inputs
    for i in range(count):
        layers.append(Dense(weights, f"{prefix}{i}", width))
        width = layers[-1].outputs
    return layers, width


class Mlp:
    """A multilayer perceptron (MLP) with a linear last layer."""

    def __init__(self, weights: Arrays, network: NetworkSpec, inputs: int, outputs: int) -> None:
        self._activation = ACTIVATIONS[network["activation"]]
        self._layers, width = dense_stack(weights, "layer", len(network["hidden"]) + 1, inputs)
        if width != outputs:
            raise ValueError(f"the last layer has {width} outputs, not {outputs}")

    def __call__(self, values: Numbers) -> Floats:
        for layer in self._layers[:-1]:
            values = self._activation(layer(values))
        return self._layers[-1](values)


class MlpAgent(Policy):
    """Plays an MLP's likeliest action (PPO) or best one (DQN)."""

    division = "observation"

    def __init__(self, scenario: BaseScenario, weights: Arrays, network: NetworkSpec, env_options: Options) -> None:
        super().__init__(scenario)
        self.env_options = env_options
        self._space = get_family(scenario.env_id).simulator.spaces(scenario)[0]
        self._centre = weights["centre"]
        self._spread = weights["spread"]
        width = observation_width(scenario, env_options)
        if not (self._centre.shape == self._spread.shape == (width,) and (self._spread > 0).all()):
            raise ValueError(f"centre and spread must hold {width} numbers, and spread positive ones")
        self._mlp = Mlp(weights, network, width, spaces.flatdim(self._space))

    def act(self, observation: Observations, info: Info) -> Actions:
        values = np.clip((observation - self._centre) / self._spread, -INPUT_LIMIT, INPUT_LIMIT)
        passes = np.array_split(values, len(values) // _ROWS_A_PASS + 1)
        return _actions(self._space, np.concatenate([self._mlp(rows) for rows in passes]))


def observation_width(scenario: BaseScenario, env_options: Options) -> int:
    """An option may change the observation, so only an env can tell."""
    kind = get_family(scenario.env_id).simulator
    return kind.create(scenario, 1, kind.own_options(env_options)).observation_space.low.size


def _actions(space: spaces.Space, outputs: Floats) -> Actions:
    if isinstance(space, spaces.Discrete):
        return outputs.argmax(axis=1)
    if isinstance(space, spaces.MultiDiscrete):
        parts = np.split(outputs, np.cumsum(space.nvec)[:-1], axis=1)
        return np.stack([part.argmax(axis=1) for part in parts], axis=1)
    if isinstance(space, spaces.Box):
        return np.clip(outputs.reshape(-1, *space.shape).astype(space.dtype), space.low, space.high)
    return (outputs.reshape(-1, *space.shape or ()) > 0).astype(np.int64)  # MultiBinary
