"""Playing on NumPy: one network scores each campaign, in a market of any size."""

import numpy as np

from crowdfund_env import Policy, Scenario
from crowdfund_env.core.errors import whole_number
from crowdfund_env.core.types import Floats, Info, Ints, Observations, Options

from ...network import ACTIVATIONS, Arrays, Dense, NetworkSpec, dense_stack, on_grid
from ..basic_forecast import FeatureArray, decision_interval
from .features import FEATURES, PROMINENCE, features, read_clocks, value_campaigns
from .forecast import Forecaster, Periods

KIND = "forecasting"

# Campaigns times episodes. Larger arrays would leave the cache, and each be fresh memory from the system.
_ROWS_A_FORECAST = 4_096
_ROWS_A_SCORING = 512


class ForecastingAgent(Policy):
    """Promotes the campaigns that score highest; an empty slot scores zero.

    Every campaign passes through the same layers, and sees the others only through a weighted mean, so reordering
    the campaigns reorders the scores.
    """

    privileges = "features and rewards from a model's forecasts"

    def __init__(self, scenario: Scenario, weights: Arrays, network: NetworkSpec, env_options: Options) -> None:
        super().__init__(scenario)
        decisions = whole_number("decisions", network["decisions"], 1, 10**7)
        self.env_options = {"decision_interval": decision_interval(scenario, decisions), **env_options}
        self._forecaster = Forecaster(scenario)
        self._activation = ACTIVATIONS[network["activation"]]
        self._layers, width = dense_stack(weights, "layers.", len(network["hidden"]), FEATURES)
        self._context = Dense(weights, "context", self._layers[0].outputs)
        self._head = Dense(weights, "head", width)
        self._direct = Dense(weights, "direct", FEATURES)
        if len(self._layers) < 2 or self._context.outputs != self._layers[1].outputs:
            raise ValueError("context must be as wide as layers.1")
        if self._head.outputs != 1 or self._direct.outputs != 1:
            raise ValueError("head and direct must have one output each")

    def act(self, observation: Observations, info: Info) -> Ints:
        model = self._forecaster.model
        slates = np.full((len(observation), model.slots), len(self._forecaster.goals))
        clocks = read_clocks(self._forecaster, observation)
        for t in np.unique(clocks[clocks < model.horizon]).tolist():
            periods = self._forecaster.periods(t)
            if not periods.live.any():
                continue
            rows = np.flatnonzero(clocks == t)
            passes = -(-len(rows) * len(periods.campaigns) // _ROWS_A_FORECAST)
            for part in np.array_split(rows, min(passes, len(rows))):
                paired = np.resize(part, max(len(part), 2))  # a forecast needs two episodes
                best = self._best(periods, observation[paired])
                slates[paired, : best.shape[1]] = best
        return slates[:, 0] if model.slots == 1 else slates

    def scores(self, table: FeatureArray) -> Floats:
        """The network's output, as (campaigns, episodes), for a table of ``features``."""
        _, campaigns, episodes = table.shape
        step = max(_ROWS_A_SCORING // campaigns, 1)
        return np.hstack([self._network(table[..., first : first + step]) for first in range(0, episodes, step)])

    def _network(self, table: FeatureArray) -> Floats:
        rows = table.transpose(1, 2, 0)
        values = self._activation(self._layers[0](rows))
        pooled = on_grid(values * rows[..., PROMINENCE, None]).sum(axis=0)  # on the grid, sums are exact
        values = self._layers[1](values)
        values += self._context(pooled)
        values = self._activation(values)
        for layer in self._layers[2:]:
            values = self._activation(layer(values))
        return (self._head(values) + self._direct(rows))[..., 0]

    def _best(self, periods: Periods, observations: Observations) -> Ints:
        """Each episode's slate, which is short where there are fewer campaigns than slots."""
        valuation = value_campaigns(self._forecaster, periods, observations)
        scores = np.where(valuation.promotable(), self.scores(features(self._forecaster, valuation)), -np.inf)
        episodes = np.arange(len(observations))
        slates = []
        for _ in range(min(self._forecaster.model.slots, len(scores))):
            best = scores.argmax(axis=0)
            slates.append(np.where(scores[best, episodes] > 0, periods.campaigns[best], len(self._forecaster.goals)))
            scores[best, episodes] = -np.inf
        return np.stack(slates, axis=1)
