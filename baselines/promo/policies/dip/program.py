"""Program (13), solved through its structure in microseconds, where a general solver takes milliseconds.

The objective depends only on how many epochs each slate gets in each stretch between starts and
deadlines, so those counts are the variables. Branch and bound decides first which projects are funded,
then makes the counts whole. Each node is a small linear program for the dual simplex method.

A tableau has a row for each count, one for each project's total, and the objective last. Column 0 holds
the row's value, and the others how it changes with each nonbasic variable.
"""

import math

import numpy as np

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints

GAP = 1e-4  # the relative gap at which HiGHS stops too
_MAX_NODES = 2_000  # for one set of funded projects
_DEPTH = 48
_TOLERANCE = 1e-7

_inner = kernel(allocates=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)  # half the time to compile


def solve_programs(rates: Floats, firsts: Ints, epochs: Ints, raised: Ints, goals: Floats) -> tuple[Ints, Floats]:
    """Each state's best counts, and its objective.

    Stretch p has ``epochs[p]`` epochs for the variables from ``firsts[p]`` up to ``firsts[p + 1]``. An epoch of
    variable v brings project j ``rates[state, j, v]``. If nothing can be funded, each stretch's first takes all.
    """
    states, projects, variables = rates.shape
    rates, amounts = np.ascontiguousarray(rates), np.ascontiguousarray(raised, float)
    counts, objectives = np.zeros((states, variables), np.int64), np.empty(states)
    counts[:, firsts[:-1]] = epochs
    most = amounts + (np.maximum.reduceat(rates, firsts[:-1], axis=2) * epochs).sum(axis=2)
    undecided = np.where(most >= goals - _TOLERANCE, -1, 0)
    rows = variables + projects + 1
    tableaux, bounds, line = np.empty((_DEPTH, rows, variables + 1)), np.empty((_DEPTH, 2, rows)), np.empty(rows)
    choices = np.empty((projects + 2, projects), np.int64)  # a stack: 1 for funded, 0 for not, -1 for undecided
    for i in range(states):
        choices[0] = undecided[i]
        objectives[i] = _branch(rates[i], firsts, epochs, amounts[i], goals, tableaux, bounds, choices, line, counts[i])
    return counts, objectives


@kernel(allocates=False)
def _branch(
    rates: Floats,
    firsts: Ints,
    epochs: Ints,
    raised: Floats,
    goals: Floats,
    tableaux: Floats,
    bounds: Floats,
    choices: Ints,
    line: Floats,
    counts: Ints,
) -> float:
    variables, best, pending = len(counts), 0.0, 1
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
            best = _make_whole(tableaux, bounds, line, rows, best, counts)
            continue
        for j in range(len(goals)):
            choices[pending + 1, j] = choice[j]
        choices[pending, pick], choices[pending + 1, pick] = 0, 1
        pending += 2
    return best


@_inner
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
        tableau[variables + j, 0], bounds[0, variables + j] = raised[j], goals[j] if choice[j] == 1 else 0.0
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


@_inner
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


@_inner
def _make_whole(tableaux: Floats, bounds: Floats, line: Floats, rows: int, best: float, counts: Ints) -> float:
    """Depth first from ``tableaux[0]``, rounding up before down."""
    variables, depth = len(counts), 0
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
