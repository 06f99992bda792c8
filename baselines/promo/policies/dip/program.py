"""Program (13), solved through its structure in microseconds, where a general solver takes milliseconds.

The objective depends only on how many epochs each slate gets in each stretch between starts and
deadlines, so those counts are the variables. Branch and bound decides first which campaigns are funded,
then makes the counts whole. Each node is a small linear program for the dual simplex method.

A tableau has a row for each count, one for each campaign's total, and the objective last. Column 0 holds
the row's value, and the others how it changes with each nonbasic variable.
"""

import math
from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.intrinsics import copy_numbers, expect_short_loops, greater
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints

GAP = 1e-4  # the relative gap at which HiGHS stops too

_MAX_NODES = 2_000  # for one set of funded campaigns
_DEPTH = 48
_PIVOTS_A_ROW = 20
_TOLERANCE = 1e-7  # on a row's bounds
_LEAST_PIVOT = 1e-9
_WHOLE = 1e-6  # a count this near to a whole number is one
_TIE = 1e-12

# What a node says of a campaign.
_UNDECIDED = -1
_DROPPED = 0
_FUNDED = 1

# The rows of a node's bounds.
_LOW = 0
_HIGH = 1

_step = kernel(allocates=False, no_cpython_wrapper=True)  # called from kernels only


class _DipPrograms(NamedTuple):
    """One a state. Stretch p has ``epochs[p]`` epochs, for the variables from ``firsts[p]`` to the next first."""

    rates: Floats  # (states, J, variables): what an epoch of a variable brings a campaign
    firsts: Ints
    epochs: Ints
    raised: Floats  # (states, J)
    goals: Floats
    openings: Ints  # (states, J): what the first node says of each campaign


class _Stacks(NamedTuple):
    """The nodes that are waiting."""

    tableaux: Floats  # (_DEPTH, rows, columns)
    bounds: Floats  # (_DEPTH, 2, rows)
    choices: Ints  # (J + 2, J)
    line: Floats  # room for one row


def solve_programs(rates: Floats, firsts: Ints, epochs: Ints, raised: Ints, goals: Floats) -> tuple[Ints, Floats]:
    """Each state's best counts, and its objective. ``_DipPrograms`` describes the arguments.

    If nothing can be funded, each stretch's first variable takes all its epochs.
    """
    states, campaigns, variables = rates.shape
    rates = np.ascontiguousarray(rates)
    amounts = np.ascontiguousarray(raised, float)
    counts = np.zeros((states, variables), np.int64)
    counts[:, firsts[:-1]] = epochs
    most = amounts + (np.maximum.reduceat(rates, firsts[:-1], axis=2) * epochs).sum(axis=2)
    openings = np.where(most >= goals - _TOLERANCE, _UNDECIDED, _DROPPED)
    rows = variables + campaigns + 1
    stacks = _Stacks(
        tableaux=np.empty((_DEPTH, rows, variables + 1)),
        bounds=np.empty((_DEPTH, 2, rows)),
        choices=np.empty((campaigns + 2, campaigns), np.int64),
        line=np.empty(rows),
    )
    programs = _DipPrograms(rates, firsts, epochs, amounts, goals, np.ascontiguousarray(openings))
    objectives = np.empty(states)
    _solve_each(programs, stacks, counts, objectives)
    return counts, objectives


@kernel(allocates=False)
def _solve_each(programs: _DipPrograms, stacks: _Stacks, counts: Ints, objectives: Floats) -> None:
    for state in range(len(counts)):
        objectives[state] = _branch(programs, state, stacks, counts[state])


@_step
def _branch(programs: _DipPrograms, state: int, stacks: _Stacks, counts: Ints) -> float:
    """Decide which campaigns are funded, depth first. Undecided ones are counted as funded."""
    expect_short_loops()
    tableaux, bounds, choices, line = stacks
    goals = programs.goals
    copy_numbers(programs.openings, state * len(goals), choices, 0, len(goals))
    best = 0.0
    pending = 1
    while pending:
        pending -= 1
        _set_up(programs, state, choices[pending], tableaux[0], bounds[0])
        if not _dual_simplex(tableaux[0], bounds[0], best * (1 + GAP), line):
            continue
        # Decide the largest that falls short, or else any.
        pick = -1
        size = -math.inf
        for j in range(len(goals)):
            total = tableaux[0, len(counts) + j, 0]
            weight = total if total < goals[j] else -1 / (1 + total)
            if choices[pending, j] == _UNDECIDED and weight > size:
                pick = j
                size = weight
        if pick < 0:
            best = _make_whole(tableaux, bounds, line, best, counts)
            continue
        copy_numbers(choices, pending * len(goals), choices, (pending + 1) * len(goals), len(goals))
        choices[pending, pick] = _DROPPED
        choices[pending + 1, pick] = _FUNDED
        pending += 2
    return best


@_step
def _set_up(programs: _DipPrograms, state: int, choice: Ints, tableau: Floats, bounds: Floats) -> None:
    """Give each stretch wholly to its most valuable slate: optimal, but for the goals."""
    expect_short_loops()
    all_rates, firsts, epochs, raised, goals, _ = programs
    rates = all_rates[state]
    campaigns, variables = rates.shape
    for i in range(len(tableau)):
        bounds[_LOW, i] = 0.0
        bounds[_HIGH, i] = math.inf
        for c in range(variables + 1):
            tableau[i, c] = 0.0
    for j in range(campaigns):
        tableau[variables + j, 0] = raised[state, j]
        bounds[_LOW, variables + j] = goals[j] if choice[j] == _FUNDED else 0.0
    for p in range(len(epochs)):
        basic = firsts[p]
        top = -1.0
        for v in range(firsts[p], firsts[p + 1]):
            value = 0.0
            for j in range(campaigns):
                value += rates[j, v] * (choice[j] != _DROPPED)
            if value > top * (1 + _TIE):
                basic = v
                top = value
        tableau[basic, 0] = epochs[p]
        for j in range(campaigns):
            tableau[variables + j, 0] += epochs[p] * rates[j, basic]
        for v in range(firsts[p], firsts[p + 1]):
            if v != basic:
                tableau[v, v + 1] = 1.0
                tableau[basic, v + 1] = -1.0
                for j in range(campaigns):
                    tableau[variables + j, v + 1] = rates[j, v] - rates[j, basic]
    for j in range(campaigns):
        if choice[j] != _DROPPED:
            for c in range(variables + 1):
                tableau[variables + campaigns, c] += tableau[variables + j, c]


@_step
def _dual_simplex(tableau: Floats, bounds: Floats, cutoff: float, line: Floats) -> bool:
    """Bring every row within its bounds. False if that cannot be done with an objective above ``cutoff``."""
    rows = len(tableau) - 1
    columns = tableau.shape[1]
    objective = tableau[rows]
    for _ in range(_PIVOTS_A_ROW * rows):
        if objective[0] <= cutoff:
            return False
        leaving = -1
        worst = _TOLERANCE
        sign = 0.0
        for i in range(rows):
            under = bounds[_LOW, i] - tableau[i, 0]
            over = tableau[i, 0] - bounds[_HIGH, i]
            if greater(under, over) > worst:
                leaving = i
                worst = greater(under, over)
                sign = 1.0 if under > over else -1.0
        if leaving < 0:
            return True
        entering = 0
        ratio = math.inf
        for c in range(1, columns):
            slope = sign * tableau[leaving, c]
            if slope > _LEAST_PIVOT and -objective[c] < ratio * slope:
                entering = c
                ratio = -objective[c] / slope
        if entering == 0:
            return False
        # The new nonbasic variable is the row's distance from the bound that it broke.
        scale = 1 / tableau[leaving, entering]
        for c in range(columns):
            line[c] = -tableau[leaving, c] * scale
        line[0] = sign * worst * scale
        line[entering] = sign * scale - 1
        for i in range(rows + 1):
            row = tableau[i]
            factor = row[entering]
            if factor != 0:
                for c in range(columns):
                    row[c] += factor * line[c]
    return False


@_step
def _make_whole(tableaux: Floats, bounds: Floats, line: Floats, best: float, counts: Ints) -> float:
    """Depth first from ``tableaux[0]``, rounding up before down. Returns the best objective so far."""
    expect_short_loops()
    depth = 0
    for _node in range(_MAX_NODES):
        tableau = tableaux[depth]
        if _dual_simplex(tableau, bounds[depth], best * (1 + GAP), line):
            pick = -1
            furthest = _WHOLE
            for v in range(len(counts)):
                distance = abs(tableau[v, 0] - np.rint(tableau[v, 0]))
                pick = v if distance > furthest else pick
                furthest = greater(distance, furthest)
            if pick < 0:
                best = tableau[len(tableau) - 1, 0]
                for v in range(len(counts)):
                    counts[v] = np.rint(tableau[v, 0])
            elif depth + 1 < _DEPTH:
                copy_numbers(tableau, 0, tableaux[depth + 1], 0, tableau.size)
                copy_numbers(bounds[depth], 0, bounds[depth + 1], 0, bounds[depth].size)
                bounds[depth, _HIGH, pick] = np.floor(tableau[pick, 0])
                bounds[depth + 1, _LOW, pick] = np.ceil(tableau[pick, 0])
                depth += 2
        depth -= 1
        if depth < 0:
            break
    return best
