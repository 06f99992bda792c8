import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from crowdfund_baselines.platform.policies.index import own_gains
from crowdfund_baselines.platform.value_table import Subproblem, tabulate
from crowdfund_env import PolicyError, evaluate, make_policy
from crowdfund_env.campaign.belief import PledgeHistories, filter_beliefs
from crowdfund_env.campaign.belief_prior import KnownTotals, beliefs_from_totals
from crowdfund_env.campaign.belief_tracking import BeliefTracker, revealed_beliefs
from crowdfund_env.campaign.forecast import BeliefStates, sample_paths
from crowdfund_env.platform import PlatformScenario, RankingPolicy

SMALL = PlatformScenario.load("small")
INFO = {
    "live": [True, True, False, True, True, True],
    "goal": [100, 1000, 0, 100, 50, 200],
    "raised": [20, 400, 0, 95, 80, 60],
    "recent_money": [9, 3, 0, 4, 8, 1],
    "age": [0, 20, 0, 9, 5, 7],
    "days_left": [1, 4, 0, 9, 1, 2],
}


@pytest.mark.parametrize(
    ("policy", "slate"),
    [
        ("none", [6, 6, 6, 6]),
        ("most-money", [1, 3, 4, 5]),
        ("trending", [0, 4, 3, 1]),
        ("big-finish", [0, 4, 1, 5]),
        ("most-funded", [4, 3, 1, 5]),
        ("nearly-funded", [3, 1, 5, 0]),
        ("ending-soon", [5, 1, 3, 6]),
        ("newest", [0, 4, 5, 3]),
    ],
)
def test_the_common_rules(policy, slate):
    info = {key: np.array([values]) for key, values in INFO.items()}
    assert make_policy(policy, SMALL.replace(slots=4, rows=6)).act(None, info).tolist() == [slate]


def test_a_score_of_the_wrong_shape_is_refused():
    class Flat(RankingPolicy):
        def score(self, info):
            return info["raised"][0]

    with pytest.raises(PolicyError, match="score must return an array of shape"):
        evaluate(Flat, SMALL, episodes=2)


def test_beliefs_are_those_of_bayes_rule_on_a_grid(plain):
    life = plain.life.model_dump()
    rules = plain.replace(life=life | {"appeal": {"pace": 2, "spread": 0.8}}).rules()
    counts = np.array([5.0, 0, 9, 3, 4])
    lifts = np.array([1.0, 1, 3, 1, 1])
    pasts = PledgeHistories(np.array([200.0]), np.array([10]), np.array([5]), 0 * counts, 10 * counts, counts, lifts)
    (belief,), evidence = filter_beliefs(rules, pasts)
    grid = np.linspace(-4, 5, 4001)
    prior = np.exp(-((grid - np.log(2)) ** 2) / (2 * 0.8**2))
    likelihood = np.exp(counts @ np.log(lifts) + counts.sum() * grid - lifts.sum() * np.exp(grid))
    mean = np.average(grid, weights=prior * likelihood)
    assert belief["appeal"] == pytest.approx(mean, abs=0.06)
    assert belief["appeal_variance"] == pytest.approx(
        np.average((grid - mean) ** 2, weights=prior * likelihood), rel=0.2
    )
    assert evidence == pytest.approx(np.log(np.average(likelihood, weights=prior)), abs=0.4)


def test_one_row_or_totals_alone_tell_much_of_what_filtering_does(play):
    infos, _ = play(SMALL, 20)
    tracker = BeliefTracker(SMALL.rules())
    tracked = [tracker.update(info) for info in infos[:70]][-1]
    rows = np.nonzero(tracked.age >= 3)
    known = tracked.take(rows)
    totals = KnownTotals(*known[:4], infos[69]["backers"][rows])
    guesses = [
        BeliefTracker(SMALL.rules()).update(infos[69]).take(rows),
        beliefs_from_totals(SMALL.rules(), totals),
        beliefs_from_totals(SMALL.rules(), totals._replace(backers=np.full(len(known.goal), np.nan))),
    ]
    errors = [np.abs(guess.beliefs["appeal"] - known.beliefs["appeal"]).mean() for guess in guesses]
    assert max(errors[:2]) < 0.25 and errors[2] < 0.45 and known.beliefs["appeal"].std() > 1


@pytest.mark.slow
def test_a_day_s_gain_with_no_later_slot_is_what_paired_runs_of_the_env_model_give():
    scenario = SMALL.replace(diversion=0)
    info = gym.make_vec("CrowdPlatform-v0", 6, scenario=scenario, reveal=True).reset(seed=0)[1]
    states = revealed_beliefs(info).take(np.nonzero(info["live"]))
    plain, lifted = (sample_paths(scenario.rules(), states, 500, np.uint64(0), lift, days=1) for lift in (1, np.e))
    simulated = (lifted.payout - plain.payout).mean(axis=1)
    left_alone = tabulate(scenario.rules(), 61, Subproblem(all_or_nothing=True))
    index = own_gains(scenario.rules(), left_alone, BeliefStates(*map(np.atleast_2d, states))).slot[0]
    assert np.corrcoef(index, simulated)[0, 1] > 0.95
    assert index.sum() == pytest.approx(simulated.sum(), rel=0.15)


def test_ip_ignores_the_goal_and_belief_index_does_not(plain):
    """With no herding, a day's promotion adds (3 - 1) x 2 pledges of 10."""
    totals = KnownTotals(*map(np.array, ([1000.0, 200], [10, 10], [8, 8], [100.0, 300], [10.0, 30])))
    states = beliefs_from_totals(plain.rules(), totals)
    assert make_policy("ip", plain).gains(states) == pytest.approx([40, 40], rel=0.01)
    assert make_policy("ip", plain.replace(objective="funded")).gains(states) == pytest.approx([40, 40], rel=0.01)
    assert make_policy("belief-index", plain).gains(states) == pytest.approx([0, 40], abs=0.5)


def rescue_by_brute_force(short, days, goal, slot_price):
    """In pledges: what today's slot adds, if 20 come a day, 60 in a slot, and each later day is chosen at its best."""
    counts = np.arange(150)
    raised = np.arange(3 * goal)
    value = np.where(raised >= goal, raised, 0.0)
    for _ in range(days):
        ahead = value[np.minimum(raised[:, None] + counts, raised[-1])]
        alone, promoted = (ahead @ stats.poisson.pmf(counts, rate) for rate in (20, 60))
        value = np.maximum(alone, promoted - slot_price)
    return (promoted - alone)[goal - short]


@pytest.mark.parametrize(("days", "error"), [(1, 0.15), (2, 0.4), (3, 0.6)])
def test_the_index_plans_a_rescue_much_as_brute_force_does(plain, days, error):
    life = plain.life.model_dump() | {"goal": 4000, "appeal": {"pace": 20}}
    scenario = plain.replace(life=life, launches=dict(plain.launches) | {"backers": 300})  # a slot costs 60 pledges
    short = np.arange(10, 70 * days, 5)
    totals = KnownTotals(*map(np.array, np.broadcast_arrays(4000.0, 10, 10 - days, 4000.0 - 10 * short, 400.0 - short)))
    states = beliefs_from_totals(scenario.rules(), totals)
    best = 10 * rescue_by_brute_force(short, days, goal=400, slot_price=60)
    gains = make_policy("belief-index", scenario).gains(states)
    assert np.abs(gains - best).sum() < error * best.sum()


@pytest.mark.slow
def test_knowing_more_earns_more():
    policies = ["clairvoyant", "belief-index", "ppo-general", "trending", "none"]
    results = {policy: evaluate(policy, SMALL, episodes=120) for policy in policies}
    pairs = [("clairvoyant", "belief-index"), ("belief-index", "trending"), ("ppo-general", "trending")]
    for better, worse in [*pairs, ("trending", "none")]:
        assert results[better].minus(results[worse]).ci95[0] > 0, (better, worse)


@pytest.mark.parametrize("policy", ["belief-index", "ppo-general"])
def test_a_policy_plays_alike_in_any_batch_and_on_one_env(policy):
    scenario = SMALL.replace(days=12, slots=2)
    whole, parts = (evaluate(policy, scenario, episodes=3, batch_size=size).returns for size in (3, 2))
    assert whole.tolist() == parts.tolist()
    env, player = gym.make("CrowdPlatform-v0", scenario=scenario), make_policy(policy, scenario)
    observation, info = env.reset(seed=0)
    assert info["live"][player.act_one(observation, info)].all()


@pytest.mark.slow
def test_ppo_general_trains_and_its_folder_plays(cli):
    pytest.importorskip("stable_baselines3")
    settings = ["n_envs=64", "batch_size=256", "live=8", "evaluations=1", "eval_episodes=2", "test_episodes=2"]
    flags = [word for setting in settings for word in ("--set", setting)]
    done = cli(
        "train", "ppo-general", "--env", "CrowdPlatform-v0", "--steps", 8000, "--no-references", "--out", "a", *flags
    )
    assert done.returncode == 0, done.stderr
    assert evaluate("a", SMALL, episodes=60).minus(evaluate("random", SMALL, episodes=60)).ci95[0] > 0
