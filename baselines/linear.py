"""The one way to call HiGHS: with a time limit, and with its status checked."""

from typing import Any

from scipy.optimize import OptimizeResult, linprog, milp

from crowdfund_env import Unsupported
from crowdfund_env.core.types import Floats

TIME_LIMIT = 300.0  # seconds, for one program

_LIMIT_REACHED = 1  # SciPy's status


class SolverFailure(Unsupported):
    """HiGHS ended with no optimum. The same program fails alike every time, so a caller may try another form."""


class SolverTimeout(Unsupported):
    """HiGHS ran out of time. Do not work round it: the result would depend on the machine's speed."""


def solve_linear(what: str, costs: Floats, **arguments: Any) -> OptimizeResult:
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


def solve_mixed(what: str, costs: Floats, **arguments: Any) -> OptimizeResult:
    """As ``solve_linear``, with ``scipy.optimize.milp``, which takes whole variables and two-sided rows."""
    return _checked(what, milp(costs, **_with_time_limit(arguments)))


def _with_time_limit(arguments: dict[str, Any]) -> dict[str, Any]:
    options = {"time_limit": TIME_LIMIT, **arguments.get("options", {})}
    return {**arguments, "options": options}


def _checked(what: str, result: OptimizeResult) -> OptimizeResult:
    if result.status == _LIMIT_REACHED:
        raise SolverTimeout(f"HiGHS did not solve {what} within its time limit; try a smaller scenario")
    if not result.success:
        raise SolverFailure(f"HiGHS could not solve {what}: {result.message}")
    return result
