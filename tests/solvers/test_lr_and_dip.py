import csv
import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, minimize_scalar

import crowdfund_env as ce
from crowdfund_baselines.linear import solve_mixed
from crowdfund_env.promo.choices import pledge_chances
from crowdfund_env.promo.model import compile_model
from crowdfund_env.promo.utility import utility


@pytest.mark.parametrize(("name", "value"), [("j3-t500", 141.0), ("j3-t875", 337.7), ("j5-t975", 258.2)])
def test_lr_reaches_independently_computed_duals(name, value):
    assert ce.make_policy("lr", f"paper-{name}").dual_value == pytest.approx(value, abs=0.05)


def test_lr_is_nearly_optimal_on_the_running_example():
    assert 1 - ce.exact_value("lr", "paper-tiny") / 2.948423 == pytest.approx(0.0003, abs=0.00005)


@pytest.mark.slow
def test_lr_matches_the_reference_simulator(root, agrees):
    with (root / "tests/reference/promo-revenue.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "lr"]
    for row in rows[:3]:
        assert agrees(ce.evaluate("lr", row["scenario"]), float(row["mean"]), float(row["stderr"]))


def plain_dual(scenario, price):
    """Equation (B.7), by recursion."""
    model = compile_model(scenario)
    starts, ends = model.terms["start"][0], model.terms["end"][0]
    live = [int(((starts <= t) & (t < ends)).sum()) for t in range(model.horizon)]

    @cache
    def value(j, t, x):
        if t == ends[j]:
            return x * (x >= scenario.projects[j].goal)
        stay, gains = value(j, t + 1, x), [0.0, -price]
        for k, term in enumerate(model.terms[:, j]):
            pledge_value = sum(
                chance * (value(j, t + 1, x + amount) - stay) for amount, chance in model.pledges[k, j].tolist()
            )
            z = utility(term, model.surge, t, x) - model.competition[k, live[t]]
            for a in (0, 1):
                gains[a] += model.arrival * term["share"] * pledge_value / (1 + math.exp(-z - a * term["promotion"]))
        return stay + max(gains)

    supply = sum(min(count, model.slots) for count in live)
    return sum(value(j, p.start, p.raised) for j, p in enumerate(scenario.projects)) + price * supply


@pytest.mark.parametrize("seed", range(8))
def test_lr_solves_the_dual_with_slots_segments_and_dates(seed, odd_market):
    scenario = odd_market(seed, 4, 5)
    least = minimize_scalar(lambda w: plain_dual(scenario, w), bounds=(0, 10), options={"xatol": 1e-7}).fun
    assert ce.make_policy("lr", scenario).dual_value == pytest.approx(least, abs=1e-5)


def program(scenario, t, raised):
    """Money an epoch by slate, and the stretch of each slate with its length."""
    model, rates, stretches = compile_model(scenario), [], []
    starts, ends = model.terms["start"][0], model.terms["end"][0]
    for first, stop in itertools.pairwise(sorted({t, *starts[starts > t], *ends[ends > t]})):
        live = np.flatnonzero((starts <= first) & (first < ends))
        for slate in itertools.combinations(live, min(model.slots, len(live))):
            chances = pledge_chances(model, raised[None], first, np.array(slate, int))[0]
            rates.append((chances * model.terms["mean_pledge"]).sum(axis=0))
            stretches.append((first, stop - first))
    distinct = sorted(set(stretches))
    membership = np.array([[mine == stretch for mine in stretches] for stretch in distinct], float)
    return np.array(rates).T, membership, np.array([length for _, length in distinct]), ends > t


def highs_objective(rates, membership, lengths, raised, goals, counted):
    """Variables: epochs by slate, then whether each project is funded, then the money that it keeps."""
    (count, slates), eye = rates.shape, np.eye(len(goals))
    most = raised + rates.max(axis=1) * lengths.sum()
    constraints = [
        LinearConstraint(np.pad(membership, ((0, 0), (0, 2 * count))), lengths, lengths),
        LinearConstraint(np.hstack([rates, -eye * goals, 0 * eye]), lb=-raised),
        LinearConstraint(np.hstack([rates, 0 * eye, -eye]), lb=-raised),
        LinearConstraint(np.hstack([0 * rates, eye * most, -eye]), lb=0),
    ]
    upper = np.concatenate([np.full(slates, np.inf), counted, np.full(count, np.inf)])
    money = np.arange(slates + 2 * count) >= slates + count
    return -solve_mixed(
        "dip's peer", -1.0 * money, constraints=constraints, integrality=~money, bounds=Bounds(0, upper)
    ).fun


@pytest.mark.parametrize(
    "market",
    [
        "paper-tiny",
        "paper-j3-t875",
        "paper-j5-t1365",
        "paper-j7-random-order",
        ce.RandomMarkets(9).sample(1),
        ce.RandomMarkets(5, slots=2, segments=2).sample(2),
        ce.RandomMarkets(5, slots=2, segments=3, staggered=True).sample(3),
    ],
    ids=lambda market: getattr(market, "name", market),
)
@pytest.mark.slow
def test_dip_reaches_the_objective_of_highs(market):
    scenario, rng = ce.load_scenario(market), np.random.default_rng(0)
    policy, goals = ce.make_policy("dip", scenario), np.array([p.goal for p in scenario.projects])
    for t in rng.integers(scenario.horizon, size=8).tolist():
        raised = (goals * rng.uniform(0, 1.5 * t / scenario.horizon, len(goals))).astype(np.int64)
        rates, membership, lengths, counted = program(scenario, t, raised)
        counts, objective = (values[0] for values in policy._solve(raised[None], np.array([t])))
        counts = counts[-rates.shape[1] :]
        totals = raised + rates @ counts
        assert (counts >= 0).all() and (membership @ counts == lengths).all()
        assert totals[counted & (totals >= goals - 1e-6)].sum() == pytest.approx(objective)
        assert objective == pytest.approx(highs_objective(rates, membership, lengths, raised, goals, counted), rel=2e-4)


def test_dip_follows_its_plan_lowest_project_first():
    policy, nothing = ce.make_policy("dip", "paper-j3-t875", interval=875), np.zeros((1, 3), np.int64)
    counts = policy._solve(nothing, np.array([0]))[0][0]
    actions = [policy.act(None, {"raised": nothing + t, "t": np.array([t])})[0] for t in range(875)]
    assert np.count_nonzero(counts) > 1 or counts.argmax() > 0
    assert actions == np.repeat([0, 1, 2], counts).tolist()


def test_dip_intervals():
    assert [ce.make_policy("dip", name).interval for name in ("paper-tiny", "paper-j3-t875")] == [1, 25]
    with pytest.raises(ce.InputError, match="interval"):
        ce.make_policy("dip", interval=0)


@pytest.mark.parametrize("policy", ["lr", "dip"])
def test_returns_do_not_depend_on_the_batch(policy):
    scenario = ce.RandomMarkets(3, slots=2, staggered=True).sample(5)
    assert np.array_equal(*(ce.evaluate(policy, scenario, 6, batch_size=size).returns for size in (2, 6)))


@pytest.mark.parametrize("policy", ["lr", "dip"])
def test_large_markets_are_refused(policy):
    with pytest.raises(ce.Unsupported, match=policy):
        ce.make_policy(policy, ce.RandomMarkets(200).sample(0))
