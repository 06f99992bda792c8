"""Training ``ppo-general``: its settings, and the markets it is scored on."""

from typing import Annotated

import numpy as np
from pydantic import Field
from stable_baselines3.common.callbacks import BaseCallback

from crowdfund_env import InputError, Scenario

from ...algorithms import Model, as_arrays
from ...network import Arrays, NetworkSpec
from ...settings import Share
from ...task import AnySizeTask, derive_seed
from ..settings import PromoSettings
from .actor_critic import SlatePolicy
from .agent import KIND
from .control_variate import RegressionControlVariate
from .market_sampling import draw_market
from .training_env import COLUMNS, FEWEST_ENVS_A_MARKET, MarketsVecEnv

_EVALUATION_MARKETS = 16


class GeneralSettings(PromoSettings):
    """``defaults/CrowdPromo-v0.toml`` explains each key."""

    max_projects: Annotated[int, Field(ge=2, le=64)]
    realistic: Share


class GeneralTask(AnySizeTask):
    extra_settings = GeneralSettings
    trains_on = "random markets"
    policy_class = SlatePolicy

    def check(self) -> None:
        settings = self.settings
        if len(settings["hidden"]) < 2:
            raise InputError("ppo-general needs two hidden layers or more, as in --set hidden=[32,32]")
        if settings["n_envs"] % FEWEST_ENVS_A_MARKET:
            raise InputError(f"ppo-general needs n_envs to be a multiple of {FEWEST_ENVS_A_MARKET}")
        if settings["exploring_starts"] or settings["barrier"]:
            raise InputError("exploring_starts and barrier are not for ppo-general; leave them off")
        self.check_memory(settings["max_projects"] * COLUMNS)
        self.make_env(settings["n_envs"]).reset()

    def make_env(self, count: int) -> MarketsVecEnv:
        return MarketsVecEnv(self.settings, count)

    def callbacks(self) -> list[BaseCallback]:
        return [RegressionControlVariate()] if self.settings["cancel_luck"] else []

    def weights(self, model: Model) -> Arrays:
        return as_arrays(model.policy.get_submodule("actor").state_dict())

    def network(self) -> NetworkSpec:
        return {**super().network(), "kind": KIND, "decisions": self.settings["play_decisions"]}

    def evaluation_scenarios(self) -> list[Scenario]:
        rng = np.random.default_rng(derive_seed("validation markets"))
        settings = {**self.settings, "realistic": 0.0}  # their far larger sums would drown out the others
        return [draw_market(rng, settings) for _ in range(_EVALUATION_MARKETS)]
