"""A scenario as arrays: the tree of categories that Bayes' rule gives (section 2)."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.types import Floats, Ints
from .scenario import PipelineScenario


class Process(NamedTuple):
    """Category 0 is a new idea; signal ``k`` moves category ``j`` to ``j * K + 1 + k``.

    The launch is the last stage.
    """

    first: Ints  # stage i serves categories first[i] to first[i + 1] - 1 (W_i)
    rates: Floats  # by stage, then the rate of stopping
    worth: Floats  # by category: the expected reward, rho
    payoff: Floats  # by category: what finishing its stage pays, -c_i or rho
    chance: Floats  # by category: that of the signal which leads to it, f
    holding: Floats  # by number of projects


def compile_model(scenario: PipelineScenario) -> Process:
    outcomes = len(scenario.prior)
    beliefs = [np.array([scenario.prior]) / sum(scenario.prior)]
    chances = [np.ones(1)]
    for stage in scenario.stages:
        before = np.repeat(beliefs[-1], outcomes, axis=0)
        joint = (beliefs[-1][:, None, :] * _signal_matrix(stage.accuracy, outcomes).T).reshape(-1, outcomes)
        chance = joint.sum(axis=1, keepdims=True)
        beliefs.append(np.divide(joint, chance, out=before, where=chance > 0))
        chances.append(chance[:, 0])
    first = np.cumsum([0, *scenario.widths], dtype=np.int64)
    worth = np.concatenate(beliefs) @ np.array(scenario.rewards)
    costs = np.repeat([stage.cost for stage in scenario.stages], scenario.widths[:-1])
    holding = scenario.holding
    return Process(
        first,
        np.array([*scenario.rates, scenario.stop_rate]),
        worth,
        np.concatenate([-costs, worth[first[-2] :]]),
        np.concatenate(chances),
        np.array([0.0, *holding]) if isinstance(holding, tuple) else holding * np.arange(scenario.capacity + 1.0),
    )


def category_names(scenario: PipelineScenario) -> tuple[str, ...]:
    """Categories 1 to n, each by its signals: ``+`` and ``-`` where there are two, otherwise from 1 for the best."""
    signals = "+-" if len(scenario.prior) == 2 else [str(k + 1) for k in range(len(scenario.prior))]
    paths = (path for i in range(len(scenario.stages)) for path in product(signals, repeat=i + 1))
    return tuple("signals " + " ".join(path) for path in paths)


def _signal_matrix(accuracy: float | tuple[tuple[float, ...], ...], outcomes: int) -> Floats:
    if isinstance(accuracy, tuple):
        return np.array(accuracy) / np.sum(accuracy, axis=1, keepdims=True)
    return np.where(np.eye(outcomes, dtype=np.bool_), accuracy, (1 - accuracy) / max(outcomes - 1, 1))
