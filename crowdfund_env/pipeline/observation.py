"""What an agent sees: the projects held, then the scenario's own numbers. A discounted scenario adds two."""

import math

import numpy as np
from gymnasium import spaces

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.types import Observations
from .dynamics import Firms, PipelineStates
from .model import Process
from .scenario import PipelineScenario


def observation_space(scenario: PipelineScenario) -> spaces.Box:
    size = 3 * sum(scenario.widths[1:]) + 2 * len(scenario.rates) + 1
    return spaces.Box(0, 1, (size + 2 * (scenario.discount_rate > 0),), np.float32)


def fixed_features(process: Process, discount_rate: float) -> Observations:
    """The scenario's part of the observation, each entry from 0 to 1."""
    rates = process.rates[:-1]
    scale = process.worth.max() or 1.0
    costs = np.append(-process.payoff[process.first[:-2]], process.holding[-1] / rates.sum())
    features = [process.worth[1:] / scale, rates / rates.sum(), costs / (costs + scale)]
    if discount_rate:
        features.append(np.array([discount_rate / (discount_rate + rates.sum())]))
    return np.concatenate(features).astype(np.float32)


@fixed_types
@kernel(allocates=False)
def observe(firms: Firms, features: Observations, states: PipelineStates, out: Observations) -> None:
    projects = states.projects
    count = projects.shape[1]
    capacity = firms.processes.holding.shape[1] - 1
    for row in range(len(out)):
        m = unsigned(row if len(features) > 1 else 0)
        for j in range(count):
            out[row, j] = projects[row, j] / capacity
            out[row, count + j] = projects[row, j] > 0
        out[row, 2 * count] = states.episodes[row].total / capacity
        for k in range(features.shape[1]):
            out[row, 2 * count + 1 + k] = features[m, k]
        if firms.clocks[m].discount_rate > 0:
            out[row, -1] = math.exp(-firms.clocks[m].discount_rate * states.episodes[row].time)
