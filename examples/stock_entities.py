"""Stable-Baselines3's own PPO or DQN on a track's entities, from training to a row. Needs the rl extra.

python examples/stock_entities.py ppo|dqn TRACK STEPS
"""

import sys

from stable_baselines3 import DQN, PPO

from crowdfund_env import load_track

algorithm, track, steps = sys.argv[1], load_track(sys.argv[2]), int(sys.argv[3])
options = {"decision_interval": 50} if track.env == "CrowdPromo-v0" else {}
env = track.make(observation="entities", flat_actions=algorithm == "dqn", **options)
model = PPO("MultiInputPolicy", env) if algorithm == "ppo" else DQN("MultiInputPolicy", env, buffer_size=100_000)
print(track.score(model.learn(steps), name=f"stock-{algorithm}"))
