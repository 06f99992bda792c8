"""Take each ingredient of entity-dqn away in turn, and score one short run of what is left on the benchmark.

python benchmarks/quality/ablation.py
"""

from contextlib import nullcontext
from unittest import mock

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from threadpoolctl import threadpool_limits

from crowdfund_agents.entities.inputs import Packer
from crowdfund_agents.entities.network import EntityNetwork, Outputs
from crowdfund_agents.entities.player import EntityAgent
from crowdfund_agents.entities.selection import ChoiceSelector
from crowdfund_agents.entities.task import EntityTask
from crowdfund_agents.settings import resolve_settings
from crowdfund_agents.task import ScenarioSplit
from crowdfund_env import load_track
from crowdfund_env.core.scenarios.lists import generator_named

ALGORITHM = "entity-dqn"
SHORT = ("steps=262144", "hidden=32", "n_envs=256", "batch_size=256")
LINEAR_EFFECTS = ("sinh_effects=false", "effect_size=0.1", "effect_weight=2.0")
TRAINING = {"markets": "VariedMarkets(8, 1)", "platform": "RandomCrowdPlatforms(20, slots=4, variety=2)"}

critic_loss = Outputs.critic_loss
sample = ChoiceSelector.sample
fit_inputs = EntityNetwork.fit_inputs
pack = Packer.__call__


def shared_errors(outputs, errors, surprises, weight, controls):
    def shared(by_row):
        by_row = np.broadcast_to(by_row, errors.shape)
        return np.broadcast_to(by_row.sum(axis=1, keepdims=True) / outputs.packed.owners.sizes, errors.shape)

    return critic_loss(outputs, shared(errors), surprises, weight, shared(controls))


def uncentred(*arguments):
    draw = sample(*arguments)
    return draw._replace(surprises=draw.features)


def without_logits(network, *rest):
    fit_inputs(network, *rest)
    for scaling in (network.row_scaling, network.shared_scaling):
        scaling[1, scaling.shape[1] // 2 :] = 0


def without_means(*arguments):
    packed = pack(*arguments)
    return packed._replace(owners=packed.owners._replace(sizes=packed.owners.sizes * np.inf))


# Each is a patch, and the settings to change on each track. A track that is left out does not use the ingredient.
ON_BOTH = dict.fromkeys(TRAINING, ())
ABLATIONS = {
    "nothing": (nullcontext(), ON_BOTH),
    "an error for each row": (mock.patch.object(Outputs, "critic_loss", shared_errors), ON_BOTH),
    "propensities": (mock.patch.object(ChoiceSelector, "sample", uncentred), ON_BOTH),
    "the features' logits": (mock.patch.object(EntityNetwork, "fit_inputs", without_logits), ON_BOTH),
    "the mean over rows": (mock.patch.object(Packer, "__call__", without_means), ON_BOTH),
    "SOAP, for Adam": (nullcontext(), dict.fromkeys(TRAINING, ("optimiser=adam",))),
    "spillovers": (nullcontext(), {"markets": ("spillover_size=0.0",)}),
    "long decisions, for 40 epochs": (nullcontext(), {"markets": ("env.decision_interval=40",)}),
    "ten-step targets, for one": (nullcontext(), {"platform": ("n_steps=1",)}),
    "twin envs": (nullcontext(), {"platform": ("twins=false",)}),
    "effects on a sinh scale": (nullcontext(), {"platform": LINEAR_EFFECTS}),
}


def score(name, changes):
    track = load_track(name)
    split = ScenarioSplit.of(generator_named(TRAINING[name]), track.env, name)
    settings = resolve_settings(ALGORITHM, track.env, EntityTask.extra_settings, None, SHORT + changes)
    task = EntityTask(ALGORITHM, track.env, split.test.scenarios[0], settings, split)
    model = task.build(seed=0)
    model.set_logger(Logger(None, []))
    weights = task.weights(model.learn(settings["steps"], log_interval=None))

    class Trained(EntityAgent):
        division = "model"  # only so that it is set up with the scenario, which gives it the layout

        def __init__(self, scenario):
            super().__init__(scenario, weights, task.network(), task.playing_options())

    return track.score(Trained, progress=False).score


if __name__ == "__main__":
    torch.set_num_threads(1)
    threadpool_limits(1)
    print("| taken away |", " | ".join(f"`{name}`" for name in TRAINING), "|\n|---|--:|--:|")
    for ingredient, (patch, changes) in ABLATIONS.items():
        with patch:
            cells = [f"{score(name, changes[name]):z.0f}" if name in changes else "" for name in TRAINING]
        print(f"| {ingredient} |", " | ".join(cells), "|", flush=True)
