"""Policy iteration for the long-run reward rate: the linear program of section 5.1, with or without rules."""

from typing import NamedTuple

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.core.types import Flags, Floats, Ints
from crowdfund_env.pipeline.dynamics import IDLE

from .chain import discount, relative_values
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
    model = states.model
    rate, values = (0.0, np.zeros(states.count)) if start is None else (start.rate, start.values)
    work, _ = greedy(states, rules, values)
    scale = np.abs(model.payoff).max() * model.rates[:-1].min() + model.holding.max()
    for _ in range(_MAX_ROUNDS):
        rate, values, error = relative_values(states, work, rate, values)
        better, promised = greedy(states, rules, values)
        noise = 1e-10 * scale + 1e-14 * model.rates.sum() * np.abs(values) + 2 * error
        switch = (promised - rate - discount(states) * values > noise) & (better != work).any(axis=1)
        if switch.any():
            work = np.where(switch[:, None], better, work)
        elif error.max() <= 1e-7 * scale + 1e-13 * model.rates.sum() * np.abs(values).max():
            return StationaryPolicy(work, rate, values)
    raise Unsupported(f"policy iteration did not settle in {_MAX_ROUNDS} rounds; lower the capacity")


def greedy(states: States, rules: Rules, values: Floats) -> tuple[Ints, Floats]:
    """Each state's best work given ``values``, and the rate at which it earns reward and value: equation (4)."""
    model, tested = states.model, len(states.children)
    after = values[states.without]
    stopping = model.rates[-1] * (after - values[:, None])
    after[:, :tested] = (values[states.after_test] * model.chance[states.children]).sum(axis=2)
    gains = np.where(rules.may_serve, model.payoff + after - values[:, None], -np.inf)

    # Column z stops category z, and column 0 nothing. That hampers only z's own stage.
    totals = np.where(states.present & (model.rates[-1] > 0), stopping, -np.inf)
    totals[:, 0] = 0
    rows, choices = np.arange(states.count), []
    for stage, span in enumerate(states.stages):
        waiting = states.projects[:, span].sum(axis=1) if stage else states.present[:, 0]
        rest = np.where(rules.may_rest[:, stage] | (waiting == 0), 0, -np.inf)
        options = np.column_stack([rest, model.rates[stage] * gains[:, span]])
        best = options.argmax(axis=1)
        value = options[rows, best]
        options[rows, best] = -np.inf
        options[waiting == 1, 0] = 0  # (C.15): a stage whose only project is being stopped rests
        second = options.argmax(axis=1)
        favourite = span.start + best - 1
        sole = (best > 0) & (states.projects[rows, favourite] == 1)
        totals += value[:, None]
        totals[sole, favourite[sole]] += (options[rows, second] - value)[sole]
        choices.append((span.start, best, second, np.where(sole, favourite, IDLE)))
    stop = totals.argmax(axis=1)
    work = np.empty((states.count, len(choices) + 1), np.int64)
    for stage, (first, best, second, sole_category) in enumerate(choices):
        pick = np.where(sole_category == stop, second, best)
        work[:, stage] = np.where(pick > 0, first + pick - 1, IDLE)
    work[:, -1] = np.where(stop > 0, stop, IDLE)
    return work, totals[rows, stop] - model.holding[states.total]
