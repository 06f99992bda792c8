import csv
import itertools
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from scipy.stats import chisquare

from crowdfund_env import RandomMarkets, Scenario, evaluate, load_scenario
from crowdfund_env.core.compilation.numerics import exponentiate
from crowdfund_env.promo import env as promo_env
from crowdfund_env.promo import simulator
from crowdfund_env.promo.batch import CLOCK
from crowdfund_env.promo.choices import pledge_chances
from crowdfund_env.promo.model import compile_model

pytestmark = pytest.mark.filterwarnings("error")
ENV = "CrowdPromo-v0"


def market(*projects, **keys):
    projects = [{"goal": 3, "attraction": 0, "pledges": {1: 1}, **project} for project in projects]
    return Scenario.from_dict({"horizon": 6, "arrival": 1, "promotion": 1, "projects": projects, **keys})


def episode(scenario, action, seed=0, **options):
    env = gym.make(ENV, scenario=scenario, **options)
    env.reset(seed=seed)
    steps = [env.step(action)]
    while not steps[-1][2]:
        steps.append(env.step(action))
    return steps


@pytest.mark.parametrize("name", ["everything", "paper-tiny", "strong herding"])
@pytest.mark.slow
def test_final_totals_follow_the_exact_distribution(name, everything, oracle):
    herd = market({"attraction": -3}, {"attraction": -2, "start": 1}, herding={"start": 1, "growth": 6}, promotion=-1)
    scenario = {"everything": everything, "strong herding": herd}.get(name) or load_scenario(name).replace(horizon=6)
    count, episodes = len(scenario.projects), 100_000

    def slate_at(t):
        return [t % (count + 1), t // 3][: scenario.slots]

    envs = gym.make_vec(ENV, episodes, scenario=scenario)
    envs.reset(seed=0)
    returns = 0
    for t in range(scenario.horizon):
        _, rewards, terminated, _, info = envs.step(np.tile(slate_at(t), episodes).reshape(envs.action_space.shape))
        returns += rewards
    assert terminated.all()
    truth, finals = oracle(scenario), list(map(tuple, info["raised"].tolist()))
    assert returns[:500].tolist() == [truth.revenue(raised) for raised in finals[:500]]
    seen, chances = Counter(finals), truth.outcomes(slate_at)
    assert all(chances[state] > 0 for state in seen)
    common = [state for state, chance in chances.items() if chance * episodes > 10]
    observed, expected = [seen[s] for s in common], [chances[s] * episodes for s in common]
    assert chisquare([*observed, episodes - sum(observed)], [*expected, episodes - sum(expected)]).pvalue > 1e-3


def test_pledge_chances_are_equation_1(everything, oracle):
    model = compile_model(everything)
    states = np.random.default_rng(0).integers(9, size=(5, 3))
    for t, slate in itertools.product(range(everything.horizon), ([0, 1], [2, 2], [3, 1], [3, 3])):
        for raised, chances in zip(states, pledge_chances(model, states, t, np.array(slate)), strict=True):
            truth = oracle(everything).pledges(t, raised, slate)
            expected = [sum(chance for (i, _), chance in truth.items() if i == j) for j in range(3)]
            assert chances.sum(axis=0) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("reward", "expected"),
    [("terminal", [0, 0, 0, 5, 0, 0]), ("dense", [0, 3, 1, 1, 0, 0]), ("refund", [2, 1, 1, 1, 1, -1])],
)
def test_when_each_reward_mode_pays(reward, expected):
    # Every epoch brings one certain pledge: four to a project that succeeds, then two to one that fails.
    scenario = market({"attraction": 100, "end": 4, "raised": 1}, {"attraction": 100, "start": 4})
    assert [step[1] for step in episode(scenario, 2, reward=reward)] == expected


@pytest.mark.parametrize("seed", range(4))
def test_reward_mode_and_interval_leave_the_return_alone(seed, everything):
    for scenario in (everything, RandomMarkets(4, slots=2, segments=2, staggered=True).sample(seed)):
        outcomes = set()
        for reward in ("terminal", "dense", "refund"):
            for interval in (1, 3, 10**8):
                steps = episode(scenario, [0, 2], seed, reward=reward, decision_interval=interval)
                assert len(steps) == -(-scenario.horizon // interval)
                assert not any(step[3] for step in steps)
                outcomes.add((sum(step[1] for step in steps), *steps[-1][4]["raised"]))
        assert len(outcomes) == 1


@pytest.mark.parametrize("interval", [1, 3])
def test_every_route_to_the_kernels_plays_the_same_episode(interval, everything, monkeypatch):
    def play(scenario, action):
        return episode(scenario, action, reward="refund", decision_interval=interval)

    for scenario, action in ((everything, [2, 0]), (RandomMarkets(3), 1)):
        monkeypatch.setattr(promo_env, "_plain_steps_left", 10**6)
        plain = play(scenario, action)
        monkeypatch.setattr(promo_env, "_plain_steps_left", 0)
        assert data_equivalence(play(scenario, action), plain, exact=True)
        with monkeypatch.context() as patch:
            patch.setattr(simulator, "_WORK_A_CALL", 1)  # as a long interval is cut up, for Ctrl-C's sake
            assert data_equivalence(play(scenario, action), plain, exact=True)


@pytest.mark.parametrize(
    ("least", "amounts", "clocks", "is_looked_up"),
    [(0, 1, 1, True), (9, 150, 1, True), (10**12, 40, 1, True), (9, 151, 1, False), (9, 40, 3, False)],
)
def test_a_batch_sees_what_each_episode_would_alone(least, amounts, clocks, is_looked_up):
    scenario = RandomMarkets(4, staggered=True).sample(0)
    batch = simulator.PromoSimulator(scenario, 300)
    alone = simulator.PromoSimulator(scenario, 1)
    rng = np.random.default_rng(0)
    for t in (0, scenario.horizon // 2):
        batch.raised.flat = least + rng.permutation(batch.raised.size) % amounts
        batch.state[CLOCK] = np.sort(t + rng.integers(clocks, size=300))
        observations = batch.observe()
        assert batch.table.look_up(batch.state, batch.raised, observations.flatten()) == is_looked_up
        for row, observation in enumerate(observations):
            alone.raised[:] = batch.raised[row]
            alone.state[CLOCK] = batch.state[CLOCK, row]
            assert (alone.observe()[0] == observation).all()


def test_the_episode_ends_at_the_last_deadline():
    assert episode(market({"end": 2}, {"end": 4}), 0)[-1][4]["t"] == 4


def test_a_repeat_counts_once_and_a_closed_project_not_at_all():
    scenario = market({}, {"start": 150}, {}, slots=2, horizon=200)

    def totals(action):
        return episode(scenario, action)[149][4]["raised"].tolist()

    assert totals([0, 0]) == totals([0, 3]) == totals([1, 0]) != totals([3, 3])


def test_an_epoch_uses_the_same_draws_whatever_the_action():
    # With one project, promotion can then only add pledges to those it would have had.
    scenario = market({"pledges": {1: 0.5, 2: 0.5}}, horizon=300, arrival=0.6)
    plain, promoted = (np.diff([step[4]["raised"][0] for step in episode(scenario, a)]) for a in (1, 0))
    assert (promoted[plain > 0] == plain[plain > 0]).all()
    assert promoted.sum() > plain.sum()


def test_far_over_funded_projects_still_share_backers():
    # Utilities are near a million and equal, since the share is capped.
    rich = {"goal": 1, "raised": 10**6}
    scenario = market(rich, rich, herding={"start": 1000, "cap": 1000}, horizon=4000, promotion=np.log(3))
    gains = episode(scenario, 0, decision_interval=4000)[0][4]["raised"] - 10**6
    assert gains.sum() == 4000
    assert gains[0] == pytest.approx(3000, abs=110)


def test_our_exp_is_the_library_s():
    values = np.append(np.random.default_rng(0).uniform(-699, 700, 10_001), [-np.inf, 0])
    expected = np.exp(values)
    exponentiate(values[None], len(values))
    assert values == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_observations_stay_in_their_space_at_the_extremes(sign):
    scenario = market(
        {"goal": 1, "attraction": sign * 1000, "pledges": {10**9: 1}, "raised": 10**12},
        {"goal": 10**12, "attraction": -sign * 1000, "start": 2, "end": 3, "elapsed": 10**8},
        herding={"start": sign * 1000, "growth": 1000, "age": -1000},
        promotion=sign * 1000,
        competition=-sign * 1000,
    )
    space = gym.make(ENV, scenario=scenario).observation_space
    for action in range(3):
        assert all(step[0] in space for step in episode(scenario, action))
    assert all(step[0] in space for step in episode(scenario.replace(arrival=0), 0))


def test_the_observation_is_as_documented():
    scenario = market(
        {"goal": 4, "raised": 5, "end": 4},
        {"goal": 8, "raised": 2, "start": 4, "pledges": {2: 1}},
        horizon=10,
        arrival=0.5,
        promotion=np.log(3),
        herding={"start": 1, "growth": 2},
    )
    observation, _ = gym.make(ENV, scenario=scenario).reset(seed=0)
    to_come = 6 * 0.5 * 0.75 * 2
    expected = [
        *(1, 1, 1, 1 / 5, 0, 0, 0.4, 0.5, 0.5, 0.5, 0.5),
        *(0, 0.25, 0, 0, 6 / (6 + to_come), 0.4, 1, 1, 0.5, 1, 0.5),
        *(0, 0.5, 1 / 8, 0.5, np.log(3) / (1 + np.log(3)), 1.4 / 2.4, 2.4 / 3.4),
    ]
    assert observation == pytest.approx(expected, abs=1e-6)


def test_the_observation_gives_the_state_away():
    envs = gym.make_vec(ENV, 300, scenario="paper-j3-t500", decision_interval=100)
    envs.reset(seed=0)
    goals = np.array([40, 80, 160])
    for _ in range(5):
        observations, *_, info = envs.step(np.zeros(300, int))
        features = observations[:, :33].reshape(300, 3, 11)
        assert (np.round(goals * features[..., 1] / (1 - features[..., 3])) == info["raised"]).all()
        assert (np.round(500 * observations[:, 33]) == info["t"]).all()


def test_masks_mark_live_projects_in_every_slot(everything):
    env = gym.make(ENV, scenario=everything)
    env.reset(seed=0)
    masks = []
    for _ in range(7):
        masks.append("".join(map(str, env.unwrapped.action_masks().astype(int))))
        env.step([3, 3])
    assert masks == [2 * mask for mask in ("1001", "1011", "1111", "1111", "1111", "0111", "0101")]


@pytest.mark.slow
def test_mean_revenues_match_an_independent_simulator(root):
    with (root / "tests/reference/promo-revenue.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] != "lr"]
    scores = []
    for row in rows:
        returns = evaluate(row["policy"], row["scenario"], episodes=600, seed=1).returns
        error = float(row["stderr"]) * np.sqrt(20_000 / len(returns) + 1)
        scores.append((returns.mean() - float(row["mean"])) / error)
    assert len(scores) > 60
    assert np.abs(scores).max() < 3.5
