"""The best long-run reward rate, or a bound on it where the states are too many."""

import numpy as np
from scipy import sparse

from crowdfund_env import Solution, Unsupported
from crowdfund_env.pipeline.model import compile_model
from crowdfund_env.pipeline.scenario import PipelineScenario

from ..linear import solve_linear
from .iteration import best_plan, greedy, no_rules
from .states import States


def solve(scenario: PipelineScenario) -> Solution:
    try:
        states = States(scenario)
    except Unsupported as reason:
        return Solution(None, flow_bound(scenario), "linear program on mean flows", {"not_exact": str(reason)})
    rules = no_rules(states)
    plan = best_plan(states, rules)
    # Whatever the values, no policy earns faster than the best state promises.
    bound = max(float(greedy(states, rules, plan.values)[1].max()), plan.rate)
    return Solution(plan.rate, bound, "policy iteration for the long-run reward rate", {"states": states.count})


def flow_bound(scenario: PipelineScenario) -> float:
    """The best profit from the share of time that each category is served, as if no project ever queued.

    A project past the first stage is held at least while it is served, and a new idea needs a free place.
    """
    model, outcomes = compile_model(scenario), len(scenario.prior)
    categories = np.arange(len(model.worth))
    stage = np.repeat(np.arange(len(scenario.rates)), scenario.widths)
    rates, child = model.rates[stage], categories[1:]
    parent = (child - 1) // outcomes
    cheapest = (model.holding[1:] / np.arange(1, len(model.holding))).min()
    shape = len(child), len(categories)
    served = sparse.coo_array((rates[child], (child - 1, child)), shape)
    supplied = sparse.coo_array((rates[parent] * model.chance[child], (child - 1, parent)), shape)
    busy = sparse.coo_array((np.ones(len(categories)), (stage, categories)))
    rows = sparse.vstack([served - supplied, busy, sparse.coo_array(np.ones((1, len(categories))))])
    limits = np.concatenate([np.zeros(len(child)), np.ones(len(scenario.rates)), [scenario.capacity]])
    profit = rates * model.payoff - cheapest * (categories > 0)
    scale = np.abs(profit).max() or 1.0
    result = solve_linear("the program on mean flows", -profit / scale, A_ub=rows, b_ub=limits)
    return max(0.0, float(-result.fun * scale))
