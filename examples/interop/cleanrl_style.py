"""A network trained in plain torch, as CleanRL's scripts do, to a row of the benchmark.

python examples/interop/cleanrl_style.py [STEPS]
"""

import sys

import torch
from torch import nn
from torch.distributions import Categorical

from crowdfund_env import Policy, load_track

LONGEST_EPISODE = 50

track = load_track("pricing")
steps = int(sys.argv[1]) if len(sys.argv) > 1 else track.steps

torch.manual_seed(0)
envs = track.make_vec(64)
actor = nn.Sequential(
    nn.Linear(envs.single_observation_space.shape[0], 64), nn.Tanh(), nn.Linear(64, envs.single_action_space.n)
)
optimiser = torch.optim.Adam(actor.parameters(), lr=0.01)

# REINFORCE, for brevity. Any training loop will do.
taken = 0
while taken + envs.num_envs * LONGEST_EPISODE <= steps:
    observations, _ = envs.reset(seed=taken)
    running = torch.ones(envs.num_envs, dtype=torch.bool)
    log_probabilities = returns = torch.zeros(envs.num_envs)
    while running.any():
        choice = Categorical(logits=actor(torch.as_tensor(observations)))
        actions = choice.sample()
        observations, rewards, terminated, truncated, _ = envs.step(actions.numpy())
        log_probabilities = log_probabilities + running * choice.log_prob(actions)
        returns = returns + running * torch.as_tensor(rewards)
        running = running & ~torch.as_tensor(terminated | truncated)
        taken += envs.num_envs
    optimiser.zero_grad()
    (-(returns - returns.mean()) / returns.std() * log_probabilities).mean().backward()
    optimiser.step()


class Agent(Policy):
    division = "observation"
    env_options = track.padding  # with any options that make_vec was given
    num_timesteps = taken  # for the budget

    @torch.no_grad()
    def act(self, observation, info):
        return actor(torch.as_tensor(observation)).argmax(dim=1).numpy()


row = track.score(Agent, name="my-torch", out="runs/interop")
print(row)
