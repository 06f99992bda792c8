"""Agents of the kind ``equivariant``, as release 0.1.0 saved ``ppo-general``. They must go on playing as they did.

Every campaign passes through the same layers, and sees the others only through their mean and maximum,
so reordering the campaigns reorders the scores. Slots are filled one after another.
"""

import numpy as np
from numpy.typing import NDArray

from crowdfund_env import Policy, Scenario
from crowdfund_env.core.errors import whole_number
from crowdfund_env.core.types import Flags, Floats, Info, Options

from ..network import ACTIVATIONS, Arrays, Dense, NetworkSpec, dense_stack, on_grid
from .basic_forecast import BasicForecast, FeatureArray, basic_part, decision_interval

FEATURES = 26
OPEN = 0  # the column that masks pooling
ALLOWED = 1  # and choosing

_MAX_ROUNDS = 4  # past this many slots, a pass of the network fills several
_TINY = 1e-9


def features(forecast: BasicForecast, chosen: Flags, slots: int, filled: np.integer) -> FeatureArray:
    """(episodes, projects, FEATURES), all free of the market's units and size.

    ``chosen`` marks the holders of the ``filled`` slots, out of ``slots``, in the decision under way.
    """
    seen = forecast.seen
    is_open = forecast.open
    live = seen["live"] > 0
    added = np.maximum(forecast.promoted - forecast.unpromoted, 0)
    required = np.clip((forecast.shortfall - forecast.unpromoted) / (added + _TINY), -0.5, 1.5)  # share of its time
    rate = np.maximum(forecast.gain, 0) * seen["size"] * is_open
    clock = (seen["time_left"] * live).max(axis=1, keepdims=True) + _TINY
    noise = np.sqrt(forecast.promoted * forecast.pledge)
    herding_gain = np.maximum(forecast.herding_gain(forecast.promoted), 0) * is_open
    best = herding_gain.max(axis=1, keepdims=True)
    columns = (
        is_open,
        live & ~chosen & (forecast.gain > 0),
        chosen,
        seen["funded"],
        2 * seen["progress"] - 1,
        4 * seen["need"] - 2,
        2 * required - 1,
        np.tanh(forecast.margin(forecast.unpromoted) / 2),
        np.tanh(forecast.margin((forecast.unpromoted + forecast.promoted) / 2) / 3),
        np.tanh(forecast.margin(forecast.promoted) / 2),
        np.tanh(forecast.margin(forecast.promoted) / 6),
        4 / (1 + added) - 2,  # the goal, against all that promotion could bring
        4 * rate / (rate.max(axis=1, keepdims=True) + _TINY) - 3,
        np.minimum(seen["time_left"] / clock, 2) - 1,
        np.minimum(seen["wait"] / clock, 2),
        4 * noise / (noise + added + _TINY) - 1,
        np.minimum(4 * forecast.appeal, 2),
        np.tanh(2 * forecast.herding_gain(forecast.unpromoted)),
        3 * np.tanh(forecast.herding_gain(forecast.promoted)),
        3 * np.tanh(herding_gain / 4),
        np.where(best > 0.2, herding_gain / np.maximum(best, 0.2), 0),
        np.clip(8 * seen["promotion"] - 4, -2, 2),
        np.clip(2 * (seen["herding_first"] + seen["herding_last"]), -0.5, 1.5),
        2 - 2 / slots,
        filled / slots,
        np.minimum(3 * slots / np.maximum(live.sum(axis=1, keepdims=True), 1), 2),
    )
    table = np.empty((FEATURES, *live.shape), np.float32)
    for row, column in zip(table, columns, strict=True):
        row[:] = column
    return np.ascontiguousarray(table.transpose(1, 2, 0))


class EquivariantAgent(Policy):
    """Promotes the campaigns that score highest; promoting nothing scores zero."""

    def __init__(self, scenario: Scenario, weights: Arrays, network: NetworkSpec, env_options: Options) -> None:
        super().__init__(scenario)
        decisions = whole_number("decisions", network["decisions"], 1, 10**7)
        self.env_options = {"decision_interval": decision_interval(scenario, decisions), **env_options}
        self._activation = ACTIVATIONS[network["activation"]]
        self._layers, width = dense_stack(weights, "layers.", len(network["hidden"]), FEATURES)
        self._context = Dense(weights, "context", 2 * self._layers[0].outputs)
        self._head = Dense(weights, "head", width)
        if len(self._layers) < 2 or (self._context.outputs, self._head.outputs) != (self._layers[1].outputs, 1):
            raise ValueError("context must be as wide as layers.1, and head have one output")

    def act(self, observation: NDArray[np.float32], info: Info) -> NDArray[np.int64]:
        forecast = BasicForecast(basic_part(observation, self.scenario), self.scenario.herding.cap or np.inf)
        slots = self.scenario.slots
        episodes, count = forecast.open.shape
        rows = np.arange(episodes)
        slates = np.full((episodes, slots), count)
        chosen = np.zeros((episodes, count + 1), np.bool_)
        usable = min(slots, count)
        for group in np.array_split(np.arange(usable), min(usable, _MAX_ROUNDS)):
            scores = self.scores(features(forecast, chosen[:, :-1], slots, group[0]))
            for slot in group:
                slates[:, slot] = best = scores.argmax(axis=1)
                chosen[rows, best] = True
                scores[rows, best] = -np.inf
                scores[:, -1] = 0
        return slates[:, 0] if slots == 1 else slates

    def scores(self, table: FeatureArray) -> Floats:
        """One a project, -inf where it cannot be chosen, and then zero for promoting nothing."""
        is_open = table[..., OPEN, None]
        values = on_grid(self._activation(self._layers[0](table))) * is_open  # on the grid, sums are exact
        pooled = np.concatenate([values.sum(axis=1) / np.maximum(is_open.sum(axis=1), 1), values.max(axis=1)], axis=1)
        values = self._activation(self._layers[1](values) + self._context(pooled)[:, None])
        for layer in self._layers[2:]:
            values = self._activation(layer(values))
        scores = np.where(table[..., ALLOWED] > 0, self._head(values)[..., 0], -np.inf)
        return np.pad(scores, ((0, 0), (0, 1)))
