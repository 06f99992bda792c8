"""The one way to call HiGHS: with a time limit, and with its status checked."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog, milp

from crowdfund_env import Unsupported
from crowdfund_env.core.types import Floats

TIME_LIMIT = 300.0  # seconds, for one program

_LIMIT_REACHED = 1  # SciPy's status


class SolverFailure(Unsupported):
    """HiGHS ended with no optimum. The same program fails alike every time, so a caller may try another form."""


class SolverTimeout(Unsupported):
    """HiGHS ran out of time. Do not work round it: the result would depend on the machine's speed."""


class Block(NamedTuple):
    """Entries of a program's matrix. The three arrays broadcast together."""

    rows: ArrayLike
    columns: ArrayLike
    entries: ArrayLike


def sparse_matrix(blocks: Iterable[Block], shape: tuple[int, int]) -> sparse.coo_array:
    """The sum of ``blocks``, with the 32-bit indices that HiGHS takes."""
    flat = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks]
    rows, columns, entries = (np.concatenate(parts) for parts in zip(*flat, strict=True))
    return sparse.coo_array((entries.astype(np.float64), (rows.astype(np.int32), columns.astype(np.int32))), shape)


def solve_linear(what: str, costs: Floats, **arguments: object) -> OptimizeResult:
    """Minimise ``costs`` with ``scipy.optimize.linprog``, which also gives the duals.

    Args:
        what: The program's name in an error, such as "the bound's linear program".
        costs: One for each variable.
        arguments: Those of ``linprog``, by name.

    Returns:
        SciPy's result, which is always an optimum.

    Raises:
        SolverTimeout: After ``TIME_LIMIT`` seconds.
        SolverFailure: If it ends without an optimum for any other reason.
    """
    return _checked(what, linprog(costs, **_with_time_limit(arguments)))


def solve_mixed(what: str, costs: Floats, **arguments: object) -> OptimizeResult:
    """As ``solve_linear``, with ``scipy.optimize.milp``, which takes whole variables and two-sided rows."""
    return _checked(what, milp(costs, **_with_time_limit(arguments)))


def _with_time_limit(arguments: dict[str, Any]) -> dict[str, object]:
    options = {"time_limit": TIME_LIMIT, **arguments.get("options", {})}
    return {**arguments, "options": options}


def _checked(what: str, result: OptimizeResult) -> OptimizeResult:
    if result.status == _LIMIT_REACHED:
        raise SolverTimeout(f"HiGHS did not solve {what} within its time limit; try a smaller scenario")
    if not result.success:
        raise SolverFailure(f"HiGHS could not solve {what}: {result.message}")
    return result
