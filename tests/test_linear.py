"""A program that HiGHS does not solve is an error with a cause, never a number."""

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

from crowdfund_baselines import linear
from crowdfund_env import Unsupported, load_scenario, make_policy, solve
from crowdfund_env.assortment import RandomCatalogues

CALLS = {
    "pipeline's bound": lambda: solve(load_scenario(env="Pipeline-v0").replace(capacity=40), cache=False),
    "goodwill's bound": lambda: solve("random-n10-gamma90", "Goodwill-v0", cache=False),
    "goodwill's myopic": lambda: make_policy("myopic", env="Goodwill-v0").act(
        None, {"t": np.zeros(1, int), "budget": np.full((1, 5), 0.5)}
    ),
    "assortment's plan": lambda: make_policy("lpo", RandomCatalogues().typical()),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(("status", "message"), [(1, "within its time limit"), (4, "could not solve .*: stalled")])
def test_an_unfinished_solve_is_refused(call, status, message, monkeypatch):
    def unfinished(costs, options, **_):
        assert options["time_limit"] == linear.TIME_LIMIT
        return OptimizeResult(status=status, success=False, message="stalled", fun=-1.0, x=np.zeros(len(costs)))

    monkeypatch.setattr(linear, "linprog", unfinished)
    monkeypatch.setattr(linear, "milp", unfinished)
    with pytest.raises(Unsupported, match=message):
        CALLS[call]()


def test_highs_itself_keeps_to_the_time_limit(monkeypatch):
    monkeypatch.setattr(linear, "TIME_LIMIT", 1e-9)
    with pytest.raises(linear.SolverTimeout):
        CALLS["assortment's plan"]()


def test_an_infeasible_program_is_named():
    with pytest.raises(linear.SolverFailure, match=r"could not solve the test: .*infeasible"):
        linear.solve_linear("the test", np.ones(1), A_ub=[[1]], b_ub=[-1])
