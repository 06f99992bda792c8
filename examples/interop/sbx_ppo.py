"""SBX, which is Stable-Baselines3 on JAX, to a row of the benchmark.

python examples/interop/sbx_ppo.py [STEPS]
"""

import sys

from sbx import PPO

from crowdfund_agents import NativeVecEnv
from crowdfund_env import load_track

track = load_track("pricing")
steps = int(sys.argv[1]) if len(sys.argv) > 1 else track.steps

envs = NativeVecEnv(track.env, 64, scenario=track.training, **track.padding)
model = PPO("MlpPolicy", envs, n_steps=32, batch_size=512, n_epochs=4, learning_rate=0.003, seed=0).learn(steps)

row = track.score(model, name="my-sbx", out="runs/interop")
print(row)
