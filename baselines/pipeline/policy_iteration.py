"""Policy iteration for the reward rate: equation (4), or section 5.1's linear program, with or without rules."""

from typing import NamedTuple

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.core.types import Flags, Floats, Ints
from crowdfund_env.pipeline.dynamics import IDLE

from .markov_chain import discount, relative_values
from .states import States

_MAX_ROUNDS = 100


class Rules(NamedTuple):
    """By state: which categories may be served, and which stages may rest though they hold a project."""

    may_serve: Flags
    may_rest: Flags


class StationaryPolicy(NamedTuple):
    """A stationary policy, its reward rate from the empty pipeline, and each state's value relative to that one.

    ``work`` has, by state, the category that each stage serves and then the one to stop, or ``IDLE``.
    """

    work: Ints
    rate: float
    values: Floats


def no_rules(states: States) -> Rules:
    return Rules(states.present, np.ones((states.count, len(states.stages)), np.bool_))


def best_plan(states: States, rules: Rules, start: StationaryPolicy | None = None) -> StationaryPolicy:
    """The best policy under ``rules``. A ``start`` from a similar problem saves rounds."""
    rate = 0.0 if start is None else start.rate
    values = np.zeros(states.count) if start is None else start.values
    work, _ = greedy(states, rules, values)
    for _ in range(_MAX_ROUNDS):
        rate, values, error = relative_values(states, work, rate, values)
        better, promised = greedy(states, rules, values)
        noise = 1e-10 * _reward_scale(states) + 1e-14 * states.model.rates.sum() * np.abs(values) + 2 * error
        switch = (promised - rate - discount(states) * values > noise) & (better != work).any(axis=1)
        if switch.any():
            work = np.where(switch[:, None], better, work)
        elif _solved(states, values, error):
            return StationaryPolicy(work, rate, values)
    raise Unsupported(f"policy iteration did not settle in {_MAX_ROUNDS} rounds; lower the capacity")


def valued(states: States, work: Ints) -> StationaryPolicy:
    """The policy that does ``work``."""
    rate = 0.0
    values = np.zeros(states.count)
    for _ in range(_MAX_ROUNDS):
        rate, values, error = relative_values(states, work, rate, values)
        if _solved(states, values, error):
            return StationaryPolicy(work, rate, values)
    raise Unsupported(f"a policy's values did not settle in {_MAX_ROUNDS} rounds; lower the capacity")


def _reward_scale(states: States) -> float:
    model = states.model
    return float(np.abs(model.payoff).max() * model.rates[:-1].min() + model.holding.max())


def _solved(states: States, values: Floats, error: Floats) -> bool:
    rounding = 1e-13 * states.model.rates.sum() * np.abs(values).max()
    return bool(error.max() <= 1e-7 * _reward_scale(states) + rounding)


class _StageOptions(NamedTuple):
    """By state: a stage's two best things to do, each a category or ``IDLE``, and the rate that each gains."""

    best: Ints
    best_gain: Floats
    second: Ints
    second_gain: Floats
    sole: Flags  # the best is its category's only project, so it cannot be stopped as well


def greedy(states: States, rules: Rules, values: Floats) -> tuple[Ints, Floats]:
    """Each state's best work given ``values``, and the rate at which it earns reward and value: equation (4)."""
    model = states.model
    rows = np.arange(states.count)
    after = values[states.without]
    stopping = model.rates[-1] * (after - values[:, None])
    after[:, : len(states.children)] = (values[states.after_test] * model.chance[states.children]).sum(axis=2)
    gains = np.where(rules.may_serve, model.payoff + after - values[:, None], -np.inf)
    stages = [_stage_options(states, stage, gains, rules.may_rest[:, stage]) for stage in range(len(states.stages))]

    # Column z stops category z, and column 0 nothing. That hampers only z's own stage.
    totals = np.where(states.present & (model.rates[-1] > 0), stopping, -np.inf)
    totals[:, 0] = 0
    for options in stages:
        totals += options.best_gain[:, None]
        totals[options.sole, options.best[options.sole]] += (options.second_gain - options.best_gain)[options.sole]
    stop = totals.argmax(axis=1)

    served = [np.where(options.sole & (options.best == stop), options.second, options.best) for options in stages]
    work = np.column_stack([*served, np.where(stop > 0, stop, IDLE)])
    return work, totals[rows, stop] - model.holding[states.total]


def _stage_options(states: States, stage: int, gains: Floats, may_rest: Flags) -> _StageOptions:
    span = states.stages[stage]
    rows = np.arange(states.count)
    waiting = states.projects[:, span].sum(axis=1) if stage else states.present[:, 0]
    rest = np.where(may_rest | (waiting == 0), 0, -np.inf)
    options = np.column_stack([rest, states.model.rates[stage] * gains[:, span]])
    categories = np.append(IDLE, np.arange(span.start, span.stop))
    best = options.argmax(axis=1)
    best_gain = options[rows, best]
    options[rows, best] = -np.inf
    options[waiting == 1, 0] = 0  # (C.15): a stage whose only project is being stopped rests
    second = options.argmax(axis=1)
    sole = (best > 0) & (states.projects[rows, categories[best]] == 1)
    return _StageOptions(categories[best], best_gain, categories[second], options[rows, second], sole)
