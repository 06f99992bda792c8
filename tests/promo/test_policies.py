import itertools
import math
from functools import cache

import numpy as np
import pytest

from crowdfund_baselines.promo.policies import best_fixed, index_tables
from crowdfund_env import InputError, RandomMarkets, Scenario, evaluate, load_scenario, make_policy


def choices(policy, raised, t):
    raised = np.array(raised, ndmin=2)
    policy.reset(np.arange(len(raised), dtype=np.uint64))
    actions = policy.act(None, {"raised": raised, "t": np.full(len(raised), t)})
    return actions.reshape(len(raised), -1).tolist()


@pytest.mark.parametrize(
    ("scenario", "policy", "expected"),
    [
        ("paper-tiny", "ip", [0.19848248, 0.24169454, 0.23522265]),
        ("paper-tiny", "ipx", [0.19617902, 0.23995083, 0.23437184]),
        ("paper-j3-t875", "ip", [0.25228444, 0.24823005, 0.24073214]),
        ("paper-j3-t875", "ipx", [0.24515775, 0.24463946, 0.23898990]),
    ],
)
def test_opening_indices_match_an_independent_calculation(scenario, policy, expected):
    assert make_policy(policy, scenario).index([0, 0, 0]) == pytest.approx(expected, abs=1e-7)


def gain_from_promoting(truth, j, price, may_promote):
    """Promoting less not promoting, by state, in project j's own problem (7) at that price."""

    @cache
    def value(t, raised):
        if t == truth.ends[j]:
            return 0.0
        return max(backed(t, raised, False), backed(t, raised, True) - price if may_promote else -math.inf)

    def backed(t, raised, promoted):
        total = value(t + 1, raised)
        for segment in truth.segments:
            chance = 1 / (1 + math.exp(-truth.utility(segment, j, t, raised, promoted)))
            for amount, share in truth.offer(segment, j, "pledges").items():
                worth = amount + value(t + 1, raised + amount) - value(t + 1, raised)
                total += truth.scenario.arrival * truth.share(segment) * chance * share * worth
        return total

    return lambda t, raised: backed(t, raised, True) - backed(t, raised, False)


@pytest.mark.parametrize(("t", "raised"), [(0, 0), (3, 1), (5, 6), (11, 2), (1, 40)])
def test_ip_is_the_whittle_index_found_by_bisection(t, raised, oracle):
    truth, low, high = oracle(load_scenario("paper-tiny")), 0.0, 1.0
    for _ in range(32):
        price = (low + high) / 2
        low, high = (price, high) if gain_from_promoting(truth, 1, price, True)(t, raised) > price else (low, price)
    assert make_policy("ip", "paper-tiny").index([0, raised, 0], t)[1] == pytest.approx(low, abs=1e-9)


def test_ip_follows_equation_10_with_every_extension(everything, oracle):
    truth, policy = oracle(everything), make_policy("ip", everything)
    gains = [gain_from_promoting(truth, j, 0, False) for j in range(3)]
    for t, x in itertools.product(range(7), range(8)):
        expected = [gains[j](t, x) if j in truth.live(t) else np.nan for j in range(3)]
        assert policy.index([x, x, x], t) == pytest.approx(expected, abs=1e-12, nan_ok=True)


def test_ip_s_tables_do_not_depend_on_how_their_work_is_cut(everything, monkeypatch):
    whole = make_policy("ip", everything).index([3, 1, 2], 2)
    monkeypatch.setattr(index_tables, "_WORK_A_CALL", 1)
    assert make_policy("ip", everything).index([3, 1, 2], 2).tolist() == whole.tolist()


def test_ipx_meets_ip_in_a_project_s_last_epoch(everything):
    for j, t in enumerate([4, 6, 5]):
        exact, approximate = (make_policy(name, everything).index([3, 1, 2], t)[j] for name in ("ip", "ipx"))
        assert approximate == pytest.approx(exact, abs=1e-12)


def test_the_fluid_index_is_close_to_the_exact_one(monkeypatch):
    scenario = load_scenario().replace(herding={"start": 0.1, "growth": 0.1})
    states, times = [[0, 0, 0], [30, 25, 20], [70, 90, 40]], [0, 300, 700]
    exact = make_policy("ip", scenario)
    monkeypatch.setattr(index_tables, "_MAX_WORK", 0)
    fluid = make_policy("ip", scenario)
    assert exact.exact and not fluid.exact
    assert fluid.index(states, times) == pytest.approx(exact.index(states, times), rel=0.005)


@pytest.mark.parametrize("name", ["ip", "ipx"])
def test_a_batch_of_states_gives_each_its_own_index(name):
    policy, rng = make_policy(name, load_scenario().replace(horizon=10**5)), np.random.default_rng(0)
    states, times = rng.choice([0, 1, 256, 257], (40, 3)), rng.choice([5, 900], 40)
    assert policy.index(states, times).tolist() == [
        policy.index(x, t).tolist() for x, t in zip(states, times, strict=True)
    ]


def test_ip_prepares_for_ten_million_epochs():
    policy = make_policy("ip", load_scenario().replace(horizon=10**7, herding={}))
    attractions = np.array([0.04, 0.08, 0.16])
    lift = 1 / (1 + np.exp(-attractions - 1)) - 1 / (1 + np.exp(-attractions))
    assert policy.index([5, 10**5, 0], 10**6) == pytest.approx(0.7 * lift * [1.45, 1.5, 1.52])


@pytest.mark.parametrize("bad", [([0, 0],), ([0, 0, -1],), ([0.5, 0, 0],), ([0, 0, 0], 1.5), ([0, 0, 0], [1, 2])])
def test_index_refuses_what_is_no_state(bad):
    with pytest.raises(InputError, match="must"):
        make_policy("ipx").index(*bad)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_rules_agree_with_their_definitions(seed, oracle):
    slots, segments = [(1, 1), (1, 3), (2, 1), (3, 1), (2, 2), (7, 1)][seed]
    scenario = RandomMarkets(6, slots, segments, staggered=True).sample(seed)
    truth, rng, goals = oracle(scenario), np.random.default_rng(seed), [p.goal for p in scenario.projects]
    policies = {name: make_policy(name, scenario) for name in "ssf lsf suf luf gp cp mp ip ipx".split()}  # noqa: SIM905

    def mean_utility(j):
        return sum(truth.share(s) * truth.utility(s, j, t, raised[j], True) for s in truth.segments)

    def takings(slate):
        return sum(amount * chance for (_, amount), chance in truth.pledges(t, raised, slate).items())

    for t in rng.integers(scenario.horizon, size=25).tolist():
        raised, live = rng.integers(40, size=6).tolist(), truth.live(t)
        keys = {
            "ssf": lambda j, x=raised: -x[j] / goals[j],
            "lsf": lambda j, x=raised: x[j] / goals[j],
            "suf": mean_utility,
            "luf": lambda j: -mean_utility(j),
            "ip": (-policies["ip"].index(raised, t)).__getitem__,
            "ipx": (-policies["ipx"].index(raised, t)).__getitem__,
        }
        for name, key in keys.items():
            assert choices(policies[name], raised, t) == [(sorted(live, key=key) + [6] * slots)[:slots]]
        unfunded, filled = [j for j in live if raised[j] < goals[j]], min(slots, len(live))
        for name, sign in (("gp", -1), ("cp", 1)):
            (slate,) = choices(policies[name], raised, t)
            assert slate[: len(unfunded)] == sorted(unfunded, key=lambda j: sign * goals[j])[:slots]
            assert len(set(slate) & set(live)) == filled
        best = max(map(takings, itertools.combinations(live, filled)))
        assert takings(choices(policies["mp"], raised, t)[0]) == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("name", ["ssf", "lsf", "suf", "luf", "gp", "cp", "mp", "ip", "ipx", "best-fixed"])
def test_ties_go_to_the_lowest_number(name):
    twin = {"goal": 9, "attraction": 0.1, "pledges": {1: 1}}
    scenario = Scenario(horizon=1, arrival=0.5, promotion=1, projects=[twin] * 3)
    assert choices(make_policy(name, scenario), [0, 0, 0], 0) == [[0]]


@pytest.mark.parametrize("name", ["random", "gp", "cp"])
def test_random_choices_are_even_over_live_projects(name):
    actions = choices(make_policy(name, "paper-j7-smaller-first"), [[999] * 7] * 6000, 310)
    assert np.bincount(np.ravel(actions), minlength=8) == pytest.approx([0, 3000, 3000, 0, 0, 0, 0, 0], abs=150)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_best_fixed_is_the_best_constant(seed):
    scenario = RandomMarkets(3, staggered=seed == 2).sample(seed)
    means = [evaluate(lambda _, j=j: j, scenario, 3000, decision_interval=10**6).mean for j in range(3)]
    assert means[make_policy("best-fixed", scenario).slate[0]] > 0.99 * max(means)


def test_best_fixed_finds_the_one_project_in_reach_among_many(monkeypatch):
    monkeypatch.setattr(best_fixed, "_EPISODES", 128)
    projects = [{"goal": 10**6, "attraction": 0, "pledges": {1: 1}}] * 60
    projects[41] = {"goal": 12, "attraction": 0, "pledges": {1: 1}}
    scenario = Scenario(horizon=150, arrival=1, promotion=2, projects=projects)
    assert make_policy("best-fixed", scenario).slate.tolist() == [41]
