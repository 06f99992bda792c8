"""The best reward rate, or a bound on it where the states are too many."""

import numpy as np

from crowdfund_env import Policy, Solution, Unsupported
from crowdfund_env.pipeline.model import compile_model
from crowdfund_env.pipeline.scenario import PipelineScenario

from ..linear import Block, solve_linear, sparse_matrix
from .policies import TablePolicy
from .policy_iteration import best_plan, greedy, no_rules
from .states import States


def solve(scenario: PipelineScenario) -> Solution:
    try:
        states = States(scenario)
    except Unsupported as reason:
        return Solution(None, flow_bound(scenario), "linear program on mean flows", {"not_exact": str(reason)})
    rules = no_rules(states)
    plan = best_plan(states, rules)
    # Whatever the values, no policy earns faster than the best state promises.
    promised = greedy(states, rules, plan.values)[1] - states.discount_rate * plan.values
    bound = max(float(promised.max()), plan.rate)
    if scenario.random_end:
        return Solution(
            plan.rate, bound, "policy iteration for the profit up to a random end", {"states": states.count}
        )
    if not scenario.discount_rate:
        return Solution(plan.rate, bound, "policy iteration for the long-run reward rate", {"states": states.count})
    details = {"states": states.count, "discounted_profit": plan.rate / scenario.discount_rate}
    return Solution(plan.rate, bound, "policy iteration for the discounted profit, times the discount rate", details)


def known_value(policy: Policy, scenario: PipelineScenario) -> float | None:
    return policy.reward_rate if isinstance(policy, TablePolicy) else None


def exact_value(policy: Policy, scenario: PipelineScenario) -> float:
    if (value := known_value(policy, scenario)) is None:
        raise Unsupported("in Pipeline-v0, only the built-in policies but random have an exact value; use evaluate")
    return value


def flow_bound(scenario: PipelineScenario) -> float:
    """The best profit from the share of time that each category is served, as if no project ever queued.

    A project past the first stage is held at least while it is served, and a new idea needs a free place.
    This holds for shares of discounted time too, since the pipeline starts empty.
    """
    model = compile_model(scenario)
    stages = len(scenario.rates)
    categories = np.arange(len(model.worth))
    stage = np.repeat(np.arange(stages), scenario.widths)
    rates = model.rates[stage]
    child = categories[1:]
    parent = (child - 1) // len(scenario.prior)
    blocks = [
        Block(child - 1, child, rates[child]),  # a category is served
        Block(child - 1, parent, -rates[parent] * model.chance[child]),  # no faster than it is supplied
        Block(len(child) + stage, categories, 1),  # a stage serves one at a time
        Block(len(child) + stages, categories, 1),  # and each needs a place
    ]
    limits = np.concatenate([np.zeros(len(child)), np.ones(stages), [scenario.capacity]])
    cheapest = (model.holding[1:] / np.arange(1, len(model.holding))).min()
    profit = rates * model.payoff - cheapest * (categories > 0)
    scale = np.abs(profit).max() or 1.0
    rows = sparse_matrix(blocks, (len(limits), len(categories)))
    result = solve_linear("the program on mean flows", -profit / scale, A_ub=rows, b_ub=limits)
    return max(0.0, float(-result.fun * scale))
