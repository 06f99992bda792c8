"""Plain Stable-Baselines3 on `gym.make`. Needs the rl extra.

python examples/sb3_ppo.py [STEPS]
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

import crowdfund_env

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
env = gym.make("CrowdPromo-v0", scenario="paper-j3-t875", reward="dense", decision_interval=25)
model = PPO("MlpPolicy", env, gamma=1.0, seed=0, device="cpu").learn(steps)

print(crowdfund_env.evaluate(model, "paper-j3-t875", decision_interval=25))
print(crowdfund_env.evaluate("random", "paper-j3-t875"))
