"""Program (13), solved through its structure in microseconds, where a general solver takes milliseconds.

The objective depends only on how many epochs each slate gets in each stretch between starts and
deadlines, so those counts are the variables. Branch and bound decides first which projects are funded,
then makes the counts whole. Each node is a small linear program for the dual simplex method.

A tableau has a row for each count, one for each project's total, and the objective last. Column 0 holds
the row's value, and the others how it changes with each nonbasic variable.
"""

import math
from typing import NamedTuple

import numpy as np

from crowdfund_env.core.jit import kernel
from crowdfund_env.promo.model import Floats, Ints

GAP = 1e-4  # the relative gap at which HiGHS stops too
_MAX_NODES = 2_000  # for one set of funded projects
_DEPTH = 48
_TOLERANCE = 1e-7


class Workspace(NamedTuple):
    tableaux: Floats  # (depth, rows, columns)
    bounds: Floats  # (depth, 2, rows): on each row's value
    choices: Ints  # (depth, J): 1 for funded, 0 for not, -1 for undecided
    line: Floats  # (columns)


def workspace(variables: int, projects: int) -> Workspace:
    rows = variables + projects + 1
    choices = np.empty((projects + 2, projects), np.int64)
    return Workspace(np.empty((_DEPTH, rows, variables + 1)), np.empty((_DEPTH, 2, rows)), choices, np.empty(rows))


@kernel(_nrt=False)
def solve_program(
    rates: Floats, firsts: Ints, epochs: Ints, raised: Floats, goals: Floats, space: Workspace, counts: Ints
) -> float:
    """Fill ``counts`` and return the objective.

    Stretch p has ``epochs[p]`` epochs for the variables from ``firsts[p]`` up to ``firsts[p + 1]``, and an epoch
    of variable v brings project j ``rates[j, v]``. If nothing can be funded, each stretch's first takes all.
    """
    tableaux, bounds, choices, line = space
    variables, best, pending = firsts[len(epochs)], 0.0, 1
    for p in range(len(epochs)):
        for v in range(firsts[p], firsts[p + 1]):
            counts[v] = epochs[p] * (v == firsts[p])
    for j in range(len(goals)):
        most = raised[j]
        for p in range(len(epochs)):
            top = 0.0
            for v in range(firsts[p], firsts[p + 1]):
                top = max(top, rates[j, v])
            most += top * epochs[p]
        choices[0, j] = -1 if most >= goals[j] - _TOLERANCE else 0
    while pending:
        pending -= 1
        choice = choices[pending]
        _set_up(rates, firsts, epochs, raised, goals, choice, tableaux[0], bounds[0])
        rows, columns = variables + len(goals), variables + 1
        if not _dual_simplex(tableaux[0], bounds[0], rows, columns, best * (1 + GAP), line):
            continue
        # Undecided projects were counted as funded. Decide the largest that falls short, or else any.
        pick, size = -1, -math.inf
        for j in range(len(goals)):
            total = tableaux[0, variables + j, 0]
            if choice[j] < 0 and (weight := total if total < goals[j] else -1 / (1 + total)) > size:
                pick, size = j, weight
        if pick < 0:
            best = _make_whole(space, variables, rows, best, counts)
            continue
        for j in range(len(goals)):
            choices[pending + 1, j] = choice[j]
        choices[pending, pick], choices[pending + 1, pick] = 0, 1
        pending += 2
    return best


@kernel(_nrt=False)
def _set_up(
    rates: Floats,
    firsts: Ints,
    epochs: Ints,
    raised: Floats,
    goals: Floats,
    choice: Ints,
    tableau: Floats,
    bounds: Floats,
) -> None:
    """Give each stretch wholly to its most valuable slate: optimal, but for the goals."""
    variables = firsts[len(epochs)]
    objective = tableau[variables + len(goals)]
    for i in range(variables + len(goals) + 1):
        bounds[0, i], bounds[1, i] = 0.0, math.inf
        for c in range(variables + 1):
            tableau[i, c] = 0.0
    for j in range(len(goals)):
        tableau[variables + j, 0], bounds[0, variables + j] = raised[j], goals[j] * (choice[j] == 1)
    for p in range(len(epochs)):
        basic, top = firsts[p], -1.0
        for v in range(firsts[p], firsts[p + 1]):
            value = 0.0
            for j in range(len(goals)):
                value += rates[j, v] * (choice[j] != 0)
            if value > top * (1 + 1e-12):
                basic, top = v, value
        tableau[basic, 0] = epochs[p]
        for j in range(len(goals)):
            tableau[variables + j, 0] += epochs[p] * rates[j, basic]
        for v in range(firsts[p], firsts[p + 1]):
            if v != basic:
                tableau[v, v + 1], tableau[basic, v + 1] = 1.0, -1.0
                for j in range(len(goals)):
                    tableau[variables + j, v + 1] = rates[j, v] - rates[j, basic]
    for j in range(len(goals)):
        for c in range((variables + 1) * (choice[j] != 0)):
            objective[c] += tableau[variables + j, c]


@kernel(_nrt=False)
def _dual_simplex(tableau: Floats, bounds: Floats, rows: int, columns: int, cutoff: float, line: Floats) -> bool:
    """Bring every row within its bounds. False if that cannot be done with an objective above ``cutoff``."""
    objective = tableau[rows]
    for _ in range(20 * rows):
        if objective[0] <= cutoff:
            return False
        leaving, worst, sign = -1, _TOLERANCE, 0.0
        for i in range(rows):
            under, over = bounds[0, i] - tableau[i, 0], tableau[i, 0] - bounds[1, i]
            if max(under, over) > worst:
                leaving, worst, sign = i, max(under, over), 1.0 if under > over else -1.0
        if leaving < 0:
            return True
        entering, ratio = 0, math.inf
        for c in range(1, columns):
            slope = sign * tableau[leaving, c]
            if slope > 1e-9 and -objective[c] < ratio * slope:
                entering, ratio = c, -objective[c] / slope
        if entering == 0:
            return False
        # The new nonbasic variable is the row's distance from the bound that it broke.
        scale = 1 / tableau[leaving, entering]
        for c in range(columns):
            line[c] = -tableau[leaving, c] * scale
        line[0], line[entering] = sign * worst * scale, sign * scale - 1
        for i in range(rows + 1):
            row = tableau[i]
            factor = row[entering]
            if factor != 0:
                for c in range(columns):
                    row[c] += factor * line[c]
    return False


@kernel(_nrt=False)
def _make_whole(space: Workspace, variables: int, rows: int, best: float, counts: Ints) -> float:
    """Depth first from ``tableaux[0]``, rounding up before down."""
    tableaux, bounds, _, line = space
    depth = 0
    for _node in range(_MAX_NODES):
        tableau = tableaux[depth]
        if _dual_simplex(tableau, bounds[depth], rows, variables + 1, best * (1 + GAP), line):
            pick, distance = -1, 1e-6
            for v in range(variables):
                if abs(tableau[v, 0] - np.rint(tableau[v, 0])) > distance:
                    pick, distance = v, abs(tableau[v, 0] - np.rint(tableau[v, 0]))
            if pick < 0:
                best = tableau[rows, 0]
                for v in range(variables):
                    counts[v] = np.rint(tableau[v, 0])
            elif depth + 1 < _DEPTH:
                for i in range(rows + 1):
                    bounds[depth + 1, 0, i], bounds[depth + 1, 1, i] = bounds[depth, 0, i], bounds[depth, 1, i]
                    for c in range(variables + 1):
                        tableaux[depth + 1, i, c] = tableau[i, c]
                bounds[depth, 1, pick], bounds[depth + 1, 0, pick] = (
                    np.floor(tableau[pick, 0]),
                    np.ceil(tableau[pick, 0]),
                )
                depth += 2
        depth -= 1
        if depth < 0:
            break
    return best
