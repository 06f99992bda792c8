"""PPO on entities, in one file of plain torch. It trains for a benchmark track, and prints its row.

    python examples/entity_agent.py [TRACK [STEPS]]

One small network scores every row, so it plays any number of them, and a softmax over the rows picks one. That is a
whole action on `perishable`, whose shelf holds one item. On `markets` and `platform` it is drawn once for each slot.
"""

import sys

import gymnasium as gym
import numpy as np
import torch
from torch import nn

from crowdfund_env import Policy, load_track

OPTIONS = {"markets": {"decision_interval": 80}, "platform": {}, "perishable": {}}
ENVS = 256
ROLLOUT = 16  # steps of each env between updates
BATCH = 512
HIDDEN = 32
LEARNING_RATE = 3e-3
LAMBDA = 0.8
CLIP = 0.2
ENTROPY = 0.01


class Network(nn.Module):
    """A Deep Set: each row's logit and value follow from the row itself, and from the mean of all the rows."""

    def __init__(self, space):
        super().__init__()
        features = space["entities"].shape[1] + space["global"].shape[0]
        self.encoder = nn.Sequential(nn.Linear(2 * features, HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, HIDDEN), nn.ReLU())
        self.head = nn.Sequential(nn.Linear(2 * HIDDEN, HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, 2))

    def forward(self, observation):
        entities, mask = observation["entities"], observation["mask"]
        rows = torch.cat([entities, observation["global"][:, None].expand(-1, mask.shape[1], -1)], dim=2)
        # Amounts are shown as x / (x + h), so a logit is a log, in which products are sums.
        rows = self.encoder(torch.cat([4 * rows - 2, rows.abs().logit(0.01) / 2], dim=2))
        mean = (rows * mask[..., None]).sum(dim=1) / mask.sum(dim=1, keepdim=True).clamp(min=1)
        logits, values = self.head(torch.cat([rows, mean[:, None].expand_as(rows)], dim=2)).unbind(dim=2)
        return logits.masked_fill(mask == 0, -1e9), values * mask


def as_tensors(observation):
    return {key: torch.tensor(array) for key, array in observation.items()}


def as_actions(picks, space):
    """From (envs, slots) rows to the env's actions."""
    if isinstance(space, gym.spaces.MultiBinary):
        return np.eye(space.n, dtype=int)[picks[:, 0]]
    return picks.reshape(len(picks), *space.shape)


def slots_of(space):
    return len(space.nvec) if isinstance(space, gym.spaces.MultiDiscrete) else 1


@torch.no_grad()
def collect(network, envs, observation, info):
    """Play ROLLOUT steps. Returns them as tensors of (time, envs, ...), and where the envs then stand."""
    steps = []
    for _ in range(ROLLOUT):
        seen, ids = as_tensors(observation), info["entity_ids"]
        logits, values = network(seen)
        picks = torch.multinomial(logits.softmax(dim=1), slots_of(envs.single_action_space), replacement=True)
        observation, _, terminated, truncated, info = envs.step(as_actions(picks.numpy(), envs.single_action_space))
        ended = terminated | truncated
        step = {
            "picks": picks,
            "log_prob": logits.log_softmax(dim=1).gather(1, picks).sum(dim=1),
            "values": values,
            "rewards": torch.tensor(info["entity_rewards"], dtype=torch.float32),
            # A row's return stops when its episode ends, or another entity takes its place.
            "continues": torch.tensor((info["entity_ids"] == ids) & ~ended[:, None]),
        }
        steps.append(seen | step)
        if ended.any():
            observation, first = envs.reset(options={"reset_mask": ended})
            info["entity_ids"][ended] = first["entity_ids"][ended]
    return {key: torch.stack([step[key] for step in steps]) for key in steps[0]}, observation, info


def advantages_by_row(rollout, last_values, reward_scale):
    """Generalised advantage estimation for each row, with no discount."""
    advantages = torch.zeros_like(rollout["values"])
    following = last_values
    for t in reversed(range(ROLLOUT)):
        target = rollout["rewards"][t] * reward_scale + rollout["continues"][t] * following
        advantages[t] = target - rollout["values"][t]
        following = rollout["values"][t] + LAMBDA * advantages[t]
    return advantages


def update(network, optimiser, rollout, by_row):
    """One epoch of PPO. The actor learns from the sum of the rows' advantages, and each row's value from its own."""
    advantages = by_row.sum(dim=2)
    extra = {
        "returns": rollout["values"] + by_row,
        "advantages": (advantages - advantages.mean()) / (advantages.std() + 1e-8),
    }
    steps = {key: tensor.flatten(0, 1) for key, tensor in (rollout | extra).items()}
    for chosen in torch.randperm(ENVS * ROLLOUT).split(BATCH):
        batch = {key: tensor[chosen] for key, tensor in steps.items()}
        logits, values = network(batch)
        logs = logits.log_softmax(dim=1)
        ratio = (logs.gather(1, batch["picks"]).sum(dim=1) - batch["log_prob"]).exp()
        gain = torch.minimum(ratio * batch["advantages"], ratio.clamp(1 - CLIP, 1 + CLIP) * batch["advantages"])
        entropy = -(logs.exp() * logs).sum(dim=1)
        loss = (values - batch["returns"]).square().mean() - (gain + ENTROPY * entropy).mean()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()


def train(track, options, steps):
    envs = gym.make_vec(track.env, ENVS, scenario=track.training, autoreset_mode="Disabled", **options)
    network = Network(envs.single_observation_space)
    optimiser = torch.optim.Adam(network.parameters())
    observation, info = envs.reset(seed=0)
    updates = steps // (ENVS * ROLLOUT)
    reward_scale = 0.0
    for done in range(updates):
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - done / updates)
        rollout, observation, info = collect(network, envs, observation, info)
        paid = rollout["rewards"][rollout["rewards"] != 0]
        if not reward_scale and len(paid):
            reward_scale = 1 / paid.abs().mean().item()
        last_values = network(as_tensors(observation))[1].detach()
        update(network, optimiser, rollout, advantages_by_row(rollout, last_values, reward_scale))
    return network, updates * ENVS * ROLLOUT


def main(name="perishable", steps=200_000):
    torch.manual_seed(0)
    torch.set_num_threads(1)
    track = load_track(name)
    options = {"observation": "entities", **OPTIONS[name]}
    network, taken = train(track, options, int(steps))

    class Trained(Policy):
        division = "observation"  # the harness then shows it the spaces, and no scenario or info
        env_options = options
        num_timesteps = taken  # for the benchmark's budget

        @torch.no_grad()
        def act(self, observation, info):
            logits = network(as_tensors(observation))[0]
            space = self.scenario.action_space
            return as_actions(logits.topk(slots_of(space)).indices.numpy(), space)

    print(track.score(Trained, name="my-entity-ppo"))


if __name__ == "__main__":
    main(*sys.argv[1:])
