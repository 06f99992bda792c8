"""From training to a row of the benchmark. Needs the rl extra.

python examples/benchmark_entry.py [STEPS]
crowdpromo report runs/entry
"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from crowdfund_agents import NativeVecEnv
from crowdfund_env import load_track

track = load_track("assortment")
steps = int(sys.argv[1]) if len(sys.argv) > 1 else track.steps

envs = VecNormalize(NativeVecEnv(track.env, 256, scenario=track.training))
model = PPO("MlpPolicy", envs, n_steps=16, batch_size=2048, n_epochs=2, learning_rate=0.003, seed=0, device="cpu")
model.learn(steps)

print(track.score(model, name="my-ppo", out="runs/entry"))
