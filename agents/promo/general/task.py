"""Training ``ppo-general``: its settings, and the markets it is judged on."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from crowdfund_env import InputError

from ...algorithms import TORCH_ACTIVATIONS, as_arrays, build_ppo
from ...network import Arrays
from ...settings import Share
from ...task import ScaledRewards, Task, own_seed
from ..settings import PromoSettings
from .agent import KIND
from .draws import draw_market
from .luck import RegressLuck
from .markets import COLUMNS, FEWEST_ENVS_A_MARKET, MarketsVecEnv
from .policy import SlatePolicy

_JUDGED_MARKETS = 16


class GeneralSettings(PromoSettings):
    """``defaults/CrowdPromo-v0.toml`` explains each key."""

    max_projects: Annotated[int, Field(ge=2, le=64)]
    realistic: Share


class GeneralTask(Task):
    """PPO on many random markets, with one network for all their campaigns."""

    extra_settings = GeneralSettings

    @classmethod
    def load_scenario(cls, source: Any, env_id: str) -> None:
        if source is not None:
            raise InputError("ppo-general trains on random markets; leave out --scenario")

    def check(self) -> None:
        settings = self.settings
        if len(settings["hidden"]) < 2:
            raise InputError("ppo-general needs two hidden layers or more, as in --set hidden=[32,32]")
        if settings["n_envs"] % FEWEST_ENVS_A_MARKET:
            raise InputError(f"ppo-general needs n_envs to be a multiple of {FEWEST_ENVS_A_MARKET}")
        if settings["exploring_starts"] or settings["barrier"]:
            raise InputError("exploring_starts and barrier are not for ppo-general; leave them off")
        self.check_memory(settings["max_projects"] * COLUMNS)
        MarketsVecEnv(settings).reset()

    def build(self, seed: int) -> Any:
        settings = self.settings
        network = {"net_arch": settings["hidden"], "activation_fn": TORCH_ACTIVATIONS[settings["activation"]]}
        env = ScaledRewards(MarketsVecEnv(settings), settings["reward_scale"])
        return build_ppo(env, settings, seed, network, SlatePolicy)

    def callbacks(self) -> list[Any]:
        return [RegressLuck()] if self.settings["cancel_luck"] else []

    def weights(self, model: Any) -> Arrays:
        return as_arrays(model.policy.actor.state_dict())

    def network(self) -> dict[str, Any]:
        return {**super().network(), "kind": KIND, "decisions": self.settings["play_decisions"]}

    def spaces(self) -> None:
        return None

    def judged_on(self) -> list[Any]:
        rng = np.random.default_rng(own_seed("validation markets"))
        settings = {**self.settings, "realistic": 0.0}  # their far larger sums would drown out the others
        return [draw_market(rng, settings) for _ in range(_JUDGED_MARKETS)]
