"""RLlib's PPO in one process, with no Ray cluster, and its RLModule to a row of the benchmark.

python examples/interop/rllib_module.py [STEPS]
"""

import os
import sys

# Ray may not start a cluster by itself, look for this machine's network address, or report usage.
os.environ.update(RAY_ENABLE_AUTO_CONNECT="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0")

import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.columns import Columns
from ray.rllib.env.single_agent_env_runner import SingleAgentEnvRunner
from ray.tune.registry import register_env

from crowdfund_env import Policy, load_track

BATCH = 2_048

track = load_track("pricing")
steps = int(sys.argv[1]) if len(sys.argv) > 1 else track.steps

register_env("track", lambda config: track.make())
config = PPOConfig().environment("track").training(lr=0.003).debugging(seed=0)

# config.build_algo() would start a cluster, so its two parts are driven here.
runner = SingleAgentEnvRunner(config=config)
learner = config.build_learner(spaces=runner.get_spaces())
for taken in range(BATCH, steps + 1, BATCH):
    runner.module.set_state(learner.module["default_policy"].get_state(inference_only=True))
    episodes = runner.sample(num_timesteps=BATCH)
    learner.update(
        episodes=episodes, timesteps={"num_env_steps_sampled_lifetime": taken}, num_epochs=4, minibatch_size=512
    )
module = learner.module["default_policy"]


class Agent(Policy):
    division = "observation"
    env_options = track.padding  # with any options that make was given
    num_timesteps = steps // BATCH * BATCH  # for the budget

    def act(self, observation, info):
        outputs = module.forward_inference({Columns.OBS: torch.as_tensor(observation)})
        return outputs[Columns.ACTION_DIST_INPUTS].argmax(dim=1).numpy()


row = track.score(Agent, name="my-rllib", out="runs/interop")
print(row)
