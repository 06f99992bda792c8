"""MaskablePPO on staggered campaigns, where the mask hides those that are not live. Needs sb3-contrib.

python examples/maskable_ppo.py [STEPS]
"""

import sys

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import crowdfund_env
from crowdfund_agents import NativeVecEnv

SCENARIO, INTERVAL = "paper-j7-random-order", 50

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
envs = NativeVecEnv("CrowdPromo-v0", 64, scenario=SCENARIO, reward="dense", decision_interval=INTERVAL)
scaled = VecNormalize(envs, norm_obs=False)  # rewards only, so the model still takes the env's own observations
model = MaskablePPO("MlpPolicy", scaled, n_steps=64, batch_size=512, n_epochs=4, gamma=1.0, seed=0, device="cpu")
model.learn(steps)

print(crowdfund_env.evaluate(model, SCENARIO, decision_interval=INTERVAL))
print(crowdfund_env.evaluate("random", SCENARIO))
