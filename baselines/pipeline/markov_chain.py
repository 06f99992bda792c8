"""The Markov chain of one policy, whose ``work`` is as in ``StationaryPolicy``."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import LinearOperator, aslinearoperator, gmres, splu

from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.pipeline.dynamics import IDLE

from .states import States

_MOST_FACTORED = 1_500  # states; beyond, the factors fill in and iterating is quicker


class Transitions(NamedTuple):
    """By state: where each event leads, its rate, and the rate of reward."""

    targets: Ints
    rates: Floats
    rewards: Floats


def discount(states: States) -> float:
    """The scenario's discount rate or, with none, one so small that it moves a reward rate by about 1e-8.

    A policy may have several recurrent classes, and any discount keeps its equations regular.
    """
    return states.discount_rate or 1e-9 * float(states.model.rates[:-1].min())


def events(states: States, work: Ints) -> Transitions:
    model = states.model
    rows = np.arange(states.count)[:, None]
    served = np.maximum(work, 0)
    pace = (work != IDLE) * model.rates
    tested = served[:, :-2]
    leaving = served[:, -2:]  # launched or stopped
    signals = pace[:, :-2, None] * model.chance[states.children][tested]
    targets = np.hstack([states.after_test[rows, tested].reshape(len(rows), -1), states.without[rows, leaving]])
    rewards = (pace * model.payoff[served])[:, :-1].sum(axis=1) - model.holding[states.total]
    return Transitions(targets, np.hstack([signals.reshape(len(rows), -1), pace[:, -2:]]), rewards)


def reached(states: States, work: Ints) -> Ints:
    """The states that the policy visits, nearest to the empty one first."""
    return breadth_first_order(_matrix(*events(states, work)[:2]), 0, return_predecessors=False)


def relative_values(states: States, work: Ints, rate: float, values: Floats) -> tuple[float, Floats, Floats]:
    """From a guess at both, the reward rate and each state's value less the empty one's; then each equation's error.

    The rate is the discount times the empty state's value, which tends to the long-run average as the discount falls.
    """
    targets, rates, rewards = events(states, work)
    rows = np.arange(states.count)[:, None]
    # The empty state's value is 0, so its column is free to carry the reward rate.
    columns = np.hstack([targets, rows, np.zeros_like(rows)])
    entries = np.hstack([-rates, rates.sum(axis=1, keepdims=True) + discount(states), np.ones(rows.shape)])
    entries[:, :-1][columns[:, :-1] == 0] = 0
    system = _matrix(columns, entries)
    if states.count <= _MOST_FACTORED:
        found = splu(system.T, relax=1, panel_size=1).solve(rewards, "T")
    else:
        # Only a new project leads to a state with a higher number, so the lower triangle is most of the system.
        lower = splu(_matrix(columns, entries * (columns <= rows)).T, "NATURAL", 0, relax=1, panel_size=1)
        sweep = LinearOperator(system.shape, lambda vector: lower.solve(vector, "T"), dtype=np.float64)
        found = np.append(rate, values[1:])
        target = 1e-11 * np.linalg.norm(rewards)
        step, _ = gmres(
            aslinearoperator(system) @ sweep, rewards - system @ found, rtol=0, atol=target, restart=100, maxiter=2
        )
        found += sweep @ step
    return float(found[0]), np.append(0.0, found[1:]), np.abs(rewards - system @ found)


def _matrix(columns: Ints, entries: Floats) -> sparse.csr_matrix:
    real = entries != 0
    starts = np.append(0, real.sum(axis=1).cumsum()).astype(np.int32)
    return sparse.csr_matrix((entries[real], columns[real].astype(np.int32), starts), (len(real), len(real)))
