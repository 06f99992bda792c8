"""The platform's ``ppo-general`` on NumPy: one network scores each campaign, and the highest take the slots."""

import numpy as np

from crowdfund_env import Policy
from crowdfund_env.core.scenarios.base import BaseScenario
from crowdfund_env.core.types import Info, Ints, Observations, Options
from crowdfund_env.platform import PlatformScenario
from crowdfund_env.platform.observation import CAMPAIGN_FEATURES, HALVES, PLATFORM_FEATURES, campaign_features
from crowdfund_env.platform.policy import best_rows

from ..network import Arrays, Mlp, NetworkSpec

FEATURES = 22


def campaign_rows(observation: Observations, width: int = len(CAMPAIGN_FEATURES)) -> Observations:
    """(episodes, rows, CAMPAIGN_FEATURES), from rows of ``width`` columns. The first says whether a row is live."""
    rows = observation[:, : -len(PLATFORM_FEATURES)].reshape(len(observation), -1, width)
    return rows[..., : len(CAMPAIGN_FEATURES)]


def features(rows: Observations) -> Observations:
    """(campaigns, FEATURES) from the rows of live campaigns. Amounts are in logs, so that hits stand apart."""
    seen = dict(zip(CAMPAIGN_FEATURES, np.ascontiguousarray(rows.T), strict=True))
    amount = {name: half * seen[name] / np.maximum(1 - seen[name], 1e-6) for name, half in HALVES.items()}
    goal = amount["goal"]
    share = amount["raised"]
    age = amount["age"]
    left = amount["days_left"]
    columns = (
        np.log(goal + 1e-3),
        np.log(goal * share + 0.01) / 2 + 1,
        np.log(goal * amount["money_yesterday"] + 0.003) / 2 + 2,
        np.log(goal * amount["recent_money"] + 0.003) / 2 + 2,
        np.log(share + 0.01) / 2 + 1,
        np.log(amount["recent_money"] + 0.003) / 2 + 2,
        2 * np.minimum(share, 1) - 1,
        np.minimum(share / (0.2 + age / (age + left)), 2) - 1,  # against an even pace
        seen["funded"],
        np.log1p(amount["backers"]) / 2 - 1,
        np.log1p(amount["backers_yesterday"]) - 0.5,
        np.log1p(amount["recent_backers"]) - 1,
        age < 0.5,
        2 / (1 + age),
        2 * seen["age"] - 1,
        left < 1.5,
        2 / left,
        8 / (3 + left) - 0.5,
        np.log(left) - 2.5,
        2 * age / (age + left) - 1,
        seen["promoted_yesterday"],
        2 * seen["days_promoted"],
    )
    return np.stack(columns, axis=1, dtype=np.float32)


class RowScorer(Policy):
    """Reads the observation alone, and takes any number of rows and slots."""

    division = "observation"
    privileges = "rewards worked out from hidden state"

    def __init__(self, scenario: BaseScenario, weights: Arrays, network: NetworkSpec, env_options: Options) -> None:
        super().__init__(scenario)
        self.env_options = env_options
        self._mlp = Mlp(weights, network, FEATURES, 1)
        self._width = len(campaign_features(PlatformScenario.load(scenario)))

    def act(self, observation: Observations, info: Info) -> Ints:
        rows = campaign_rows(observation, self._width)
        live = rows[..., 0] > 0
        scores = np.full(live.shape, -np.inf)
        scores[live] = self._mlp(features(rows[live]))[:, 0]
        return best_rows(scores, self.scenario.slots, info)
