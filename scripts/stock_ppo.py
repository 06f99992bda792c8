"""The benchmark's `stock-ppo` entry: Stable-Baselines3's PPO as it comes, with the same settings on every track.

    python scripts/stock_ppo.py FOLDER [TRACK[=STEPS]]...

It trains for STEPS, or a track's whole budget, and saves the models in FOLDER for `scripts/suite.py` to score.
The network, the learning rate and every coefficient are SB3's defaults. Observations and rewards go through
`VecNormalize`. Rollouts come from more envs, in larger batches: at the defaults, a budget would take half an hour.
"""

import sys
from pathlib import Path
from time import process_time

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from crowdfund_agents import NativeVecEnv
from crowdfund_env import Policy
from crowdfund_env.harness.benchmark.track import training_pool
from crowdfund_env.harness.benchmark.track_definitions import TRACKS, TrackDefinition
from crowdfund_env.platform.observation import CAMPAIGN_FEATURES, PLATFORM_FEATURES
from crowdfund_env.promo.observation import MARKET_FEATURES, PROJECT_FEATURES

ENVS = 256
ROLLOUT = {"n_steps": 32, "batch_size": 2_048}
OPTIONS = {
    "CrowdPromo-v0": {"reward": "dense", "decision_interval": 50},
    "Pipeline-v0": {"uniformized": True},
}
# The numbers of an observation that are about one campaign, and those that follow all the campaigns.
LAYOUTS = {
    "CrowdPromo-v0": (len(PROJECT_FEATURES), len(MARKET_FEATURES)),
    "CrowdPlatform-v0": (len(CAMPAIGN_FEATURES), len(PLATFORM_FEATURES)),
}


def training_envs(recipe: TrackDefinition, count: int) -> NativeVecEnv:
    return NativeVecEnv(recipe.env, count, scenario=training_pool(recipe), **OPTIONS.get(recipe.env, {}))


def fit(recipe: TrackDefinition, seed: int = 0) -> tuple[PPO, VecNormalize]:
    torch.set_num_threads(1)
    envs = VecNormalize(training_envs(recipe, ENVS))
    return PPO("MlpPolicy", envs, seed=seed, device="cpu", **ROLLOUT).learn(recipe.steps), envs


def train(track: str, steps: int, folder: Path) -> None:
    began = process_time()
    model, envs = fit(TRACKS[track]._replace(steps=steps))
    envs.save(folder / f"{track}.pkl")
    model.save(folder / f"{track}.zip")
    print(f"{track}: {model.num_timesteps:,} steps in {process_time() - began:.0f} CPU seconds", flush=True)


def trained_policy(track: str, folder: Path) -> type[Policy]:
    """The model that ``train`` saved. Loading it unpickles it, so give it no folder but your own."""
    trained_for = "markets" if track == "paper" else track
    model = PPO.load(folder / f"{trained_for}.zip", device="cpu")
    normaliser = VecNormalize.load(folder / f"{trained_for}.pkl", training_envs(TRACKS[track], 1))
    return as_policy(TRACKS[track].env, model, normaliser)


def as_policy(env_id: str, model: PPO, normaliser: VecNormalize) -> type[Policy]:
    class StockPpo(Policy):
        env_options = OPTIONS.get(env_id, {})
        num_timesteps = model.num_timesteps

        def act(self, observation, info):
            if env_id in LAYOUTS:
                return act_on_any_size(predict, model.observation_space.shape[0], self.scenario, observation)
            return predict(observation)

    def predict(observation):
        return model.predict(normaliser.normalize_obs(observation), deterministic=True)[0]

    return StockPpo


def act_on_any_size(predict, inputs, scenario, observation):
    """An MLP takes one size. Show it the first campaigns that fit, live ones first where not all do."""
    width, shared = LAYOUTS[scenario.env_id]
    episodes = len(observation)
    campaigns = observation[:, :-shared].reshape(episodes, -1, width)
    nobody = campaigns.shape[1]
    room = (inputs - shared) // width
    shown = np.full((episodes, room + 1), nobody)
    if nobody <= room:
        shown[:, :nobody] = np.arange(nobody)
    else:
        is_live = campaigns[..., 0] > 0
        shown[:, :room] = np.argsort(~is_live, axis=1, kind="stable")[:, :room]
    padded = np.pad(campaigns, ((0, 0), (0, 1), (0, 0)))
    seen = np.take_along_axis(padded, shown[:, :room, None], axis=1).reshape(episodes, -1)
    picks = predict(np.hstack([seen, observation[:, -shared:]])).reshape(episodes, -1)
    slates = np.full((episodes, scenario.slots), nobody)
    filled = min(scenario.slots, picks.shape[1])
    slates[:, :filled] = np.take_along_axis(shown, picks[:, :filled], axis=1)
    return slates[:, 0] if scenario.slots == 1 else slates


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for argument in sys.argv[2:] or [name for name, recipe in TRACKS.items() if not recipe.is_check]:
        track, _, steps = argument.partition("=")
        train(track, int(steps or TRACKS[track].steps), folder)


if __name__ == "__main__":
    main()
