"""From training to a row of the benchmark, on any track. Needs the rl extra.

python examples/benchmark_entry.py [TRACK] [STEPS]
crowdpromo report runs/entry
"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from crowdfund_agents import NativeVecEnv
from crowdfund_env import load_track

track = load_track(next((word for word in sys.argv[1:] if not word.isdigit()), "assortment"))
steps = next((int(word) for word in sys.argv[1:] if word.isdigit()), track.steps)

# A market lasts for up to thousands of epochs and pays at its end, so decide less often, and be paid on the way.
options = {"reward": "dense", "decision_interval": 50} if track.env == "CrowdPromo-v0" else {}

# These are the envs of track.make_vec(256, **options), in the form that Stable-Baselines3 takes.
envs = VecNormalize(NativeVecEnv(track.env, 256, scenario=track.training, **track.padding, **options))
model = PPO("MlpPolicy", envs, n_steps=16, batch_size=2048, n_epochs=2, learning_rate=0.003, seed=0, device="cpu")
model.learn(steps)

# The model brings its env's options and statistics with it.
print(track.score(model, name="my-ppo", out="runs/entry"))
