"""Offline RL with d3rlpy: conservative Q-learning from logs of a rule, to a row of the benchmark.

python examples/interop/d3rlpy_offline.py [STEPS]
"""

import sys

import d3rlpy
import numpy as np

from crowdfund_env import load_track, make_policy

track = load_track("pricing")
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000

env = track.make()
log = []
while len(log) < steps:
    observation, info = env.reset(seed=len(log))
    rule = make_policy("greedy", env.unwrapped.scenario)
    is_over = False
    while not is_over:
        action = rule.act_one(observation, info)
        following, reward, terminated, truncated, info = env.step(action)
        is_over = terminated or truncated
        log.append((observation, action, reward, is_over))
        observation = following

d3rlpy.seed(0)
dataset = d3rlpy.dataset.MDPDataset(*map(np.array, zip(*log, strict=True)), action_size=int(env.action_space.n))
model = d3rlpy.algos.DiscreteCQLConfig(learning_rate=0.001).create()
updates = steps // 8
model.fit(dataset, updates, updates, logger_adapter=d3rlpy.logging.NoopAdapterFactory(), show_progress=False)

row = track.score(model, name="my-d3rlpy", out="runs/interop")
print(row)
