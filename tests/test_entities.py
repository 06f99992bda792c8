"""The entities observation, flat actions and padding, in every env: each against the env's plain form."""

import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from crowdfund_env import InputError, Policy, load_scenario, load_track
from crowdfund_env.core.family import get_family
from crowdfund_env.registration import ENVS

pytestmark = pytest.mark.filterwarnings("error")
every_env = pytest.mark.parametrize("env_id", ENVS)
BUILTINS = [(e, name) for e in ENVS for name in get_family(e).simulator.scenario_type.builtin_names()]
TRACKS = ("markets", "platform", "perishable", "assortment", "goodwill", "pipeline", "auction", "pricing")
QUICK = {"CrowdPromo-v0": {"decision_interval": 97}}
FULLEST = {"CrowdPromo-v0": "full"}


def make(env_id, **options):
    return gym.make(env_id, **QUICK.get(env_id, {}) | options)


def drawn_env(name, **options):
    track = load_track(name)
    return make(track.env, scenario=track.training, **options)


def play(env, steps, seed=0):
    """Random steps through the ends of episodes: (action, observation, reward, info), with no action at a reset."""
    env.action_space.seed(seed)
    observation, info = env.reset(seed=seed)
    yield None, observation, 0.0, info
    for _ in range(steps):
        action = env.action_space.sample()
        observation, reward, terminated, truncated, info = env.step(action)
        yield action, observation, reward, info
        if terminated or truncated:
            observation, info = env.reset()
            yield None, observation, 0.0, info


def assert_same(a, b):
    assert data_equivalence(a, b, exact=True), f"{a}\n{b}"


@every_env
def test_gymnasium_checker(env_id):
    check_env(gym.make(env_id, observation="entities").unwrapped, skip_render_check=True)


@pytest.mark.parametrize(("env_id", "scenario"), BUILTINS)
def test_rows_are_named_masked_and_inside_the_space(env_id, scenario):
    env = make(env_id, scenario=scenario, observation="entities")
    names, shared = env.unwrapped.entity_features, env.unwrapped.global_features
    assert len(set(names)) == len(names)
    for _, observation, _, info in play(env, 12):
        assert observation in env.observation_space
        assert observation["entities"].shape == (len(observation["mask"]), len(names))
        assert observation["global"].shape == (len(shared),)
        assert observation["mask"].tolist() == (info["entity_ids"] != -1).tolist()
        assert not observation["entities"][observation["mask"] == 0].any()


@pytest.mark.parametrize("name", TRACKS)
def test_episodes_and_information_are_those_of_the_flat_observation(name):
    """Whatever the flat observation shows of things still in play is somewhere among the entities' numbers."""
    flat_env = drawn_env(name, observation=FULLEST.get(load_track(name).env, "basic"))
    for flat, rows in zip(play(flat_env, 60), play(drawn_env(name, observation="entities"), 60), strict=True):
        assert flat[2] == rows[2]
        assert_same(flat[3], {key: rows[3][key] for key in flat[3]})
        if rows[1]["mask"].all() or name in ("platform", "perishable"):
            shown = np.concatenate([array.ravel() for array in rows[1].values()])
            assert set(flat[1].tolist()) - set(shown.tolist()) <= {0.0, 0.5, 1.0}  # flags may be spelt otherwise


@pytest.mark.parametrize("name", TRACKS)
def test_rewards_are_split_among_the_rows_that_were_there(name):
    earned = 0.0
    steps = list(play(drawn_env(name, observation="entities"), 200))
    for (*_, before), (action, _, reward, info) in itertools.pairwise(steps):
        by_row = info["entity_rewards"]
        assert not by_row[before["entity_ids"] == -1].any()
        if name == "pipeline" and action is not None:
            assert by_row.sum() >= reward  # less the cost of holding
        else:
            assert by_row.sum() == pytest.approx(reward, abs=1e-9)
        earned += np.abs(by_row).sum()
    assert earned > 0


@pytest.mark.parametrize("reward", ["terminal", "dense", "refund"])
def test_a_campaign_earns_its_total_if_funded(reward):
    env = make("CrowdPromo-v0", scenario="paper-j3-t500", observation="entities", reward=reward)
    goals = np.array([project.goal for project in env.unwrapped.scenario.projects])
    env.reset(seed=0)
    infos = [env.step(0)[-1] for _ in range(6)]
    raised = infos[-1]["raised"]
    assert 0 < (raised >= goals).sum() < 3
    assert sum(info["entity_rewards"] for info in infos).tolist() == (raised * (raised >= goals)).tolist()


def test_each_reward_goes_to_the_row_that_the_state_names():
    def steps(name):
        return [step for step in play(drawn_env(name, observation="entities"), 150) if step[0] is not None and step[2]]

    for _, _, _, info in steps("assortment"):
        assert np.flatnonzero(info["entity_rewards"]).tolist() == [info["choice"]]
    for _, _, _, info in steps("perishable"):
        assert (info["sold"] & info["promoted"]).tolist() == (info["entity_rewards"] > 0).tolist()
    for _, _, _, info in steps("goodwill"):
        assert info["entity_rewards"].reshape(4, 5).sum(axis=1) == pytest.approx(info["spent"])
    for action, _, _, info in steps("auction"):
        assert np.flatnonzero(info["entity_rewards"]).tolist() == [action if action < 6 else info["winner"]]


def test_a_platform_row_changes_hands_when_its_campaign_is_paid():
    infos = [info for *_, info in play(gym.make("CrowdPlatform-v0", observation="entities"), 80)]
    refilled = 0
    for before, after in itertools.pairwise(infos):
        changed = before["entity_ids"] != after["entity_ids"]
        assert changed[before["live"]].tolist() == (before["days_left"] == 1)[before["live"]].tolist()
        paid = after["entity_rewards"] > 0
        assert changed[paid].all()
        assert (after["entity_rewards"][paid] >= before["raised"][paid]).all()
        refilled += (changed & before["live"] & after["live"]).sum()
    assert refilled


def test_a_campaign_s_promoted_past_is_that_of_a_plain_list_of_its_days():
    env = make("CrowdPlatform-v0", observation="entities", scenario=load_scenario("small", "CrowdPlatform-v0"))
    first = env.unwrapped.entity_features.index("recent_promotion")
    largest = 0
    for action, observation, _, info in play(env, 250):
        if action is None:
            days = {}
        for row in np.flatnonzero(info["live"]):
            past = days.setdefault(info["entity_ids"][row], [])
            past.insert(0, (info["promoted_yesterday"][row], info["backers_yesterday"][row]))
            promoted, backers = np.transpose(past)
            weights = promoted * 0.75 ** np.arange(len(past))
            expected = (
                weights.sum() / 4,
                weights @ backers / (info["recent_backers"][row] + 1),
                promoted @ backers / (info["backers"][row] + 1),
            )
            assert observation["entities"][row, first:] == pytest.approx(expected, abs=1e-6)
            largest = max(largest, min(expected))
    assert largest > 0.2


@pytest.mark.parametrize("name", TRACKS)
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_env_equals_a_loop_over_single_ones(name, mode):
    track = load_track(name)
    options = {"scenario": track.training, "observation": "entities", **QUICK.get(track.env, {})}
    native = gym.make_vec(track.env, 3, autoreset_mode=mode, max_episode_steps=7, **options)
    looped = gym.make_vec(track.env, 3, "sync", {"autoreset_mode": mode}, max_episode_steps=7, **options)
    assert native.observation_space == looped.observation_space
    assert_same(native.reset(seed=4), looped.reset(seed=4))
    native.action_space.seed(0)
    for _ in range(20):
        actions = native.action_space.sample()
        assert_same(native.step(actions), looped.step(actions))


@every_env
def test_a_state_serves_either_observation_and_an_env_pickles(env_id):
    flat, rows, other = (make(env_id, observation=kind).unwrapped for kind in ("basic", "entities", "entities"))
    flat.reset(seed=2)
    rows.reset(seed=2)
    other.reset(seed=9)
    other.set_state(flat.get_state())
    action = flat.action_space.sample()
    copied = pickle.loads(pickle.dumps(rows))
    expected = rows.step(action)
    assert_same(other.step(action), expected)
    assert_same(copied.step(action), expected)


def test_a_new_scenario_keeps_the_interface():
    env = make("CrowdPromo-v0", observation="entities", pad_rows=5, flat_actions=True).unwrapped
    env.reset(seed=0)
    env.scenario = "paper-j3-t500"
    fresh = make("CrowdPromo-v0", scenario="paper-j3-t500", observation="entities", pad_rows=5)
    assert_same(env.reset(seed=1), fresh.reset(seed=1))


def test_one_env_is_played_through_act_one():
    class Fullest(Policy):
        def act(self, observation, info):
            return observation["entities"][:, :, 1].argmax(axis=1)

    env = make("CrowdPromo-v0", observation="entities")
    env.reset(seed=0)
    observation, *_, info = env.step(1)
    policy = Fullest(env.unwrapped.scenario)
    assert policy.act_one(observation, info) == observation["entities"][:, 1].argmax()
    with pytest.raises(InputError, match="act_one"):
        policy.act(observation, info)


@pytest.mark.parametrize("name", ["markets", "platform", "perishable", "assortment", "pipeline", "auction", "pricing"])
def test_flat_actions_number_every_action_and_mask(name):
    flat, plain = drawn_env(name, flat_actions=True).unwrapped, drawn_env(name, multi_discrete=True).unwrapped
    is_discrete = isinstance(plain.action_space, spaces.Discrete)
    sizes = [plain.action_space.n] if is_discrete else plain.action_space.nvec
    listed = list(itertools.product(*map(range, sizes)))
    assert flat.action_space == spaces.Discrete(len(listed))
    for action, observation, reward, _ in play(flat, 12):
        if action is None:
            expected = (plain.reset(seed=None if plain._started else 0)[0], 0.0)
        else:
            expected = plain.step(listed[action][0] if is_discrete else listed[action])[:2]
        assert_same((observation, reward), expected)
        allowed = [np.flatnonzero(part) for part in np.split(plain.action_masks(), np.cumsum(sizes)[:-1])]
        assert {listed[k] for k in np.flatnonzero(flat.action_masks())} == set(itertools.product(*allowed))


@pytest.mark.parametrize("name", ["markets", "platform"])
@pytest.mark.parametrize("observation", ["entities", "fullest"])
def test_padding_adds_empty_rows_and_idle_slots(name, observation):
    kind = FULLEST.get(load_track(name).env, "basic") if observation == "fullest" else observation
    plain = drawn_env(name, observation=kind)
    layout = plain.unwrapped.family.entity_layout(plain.unwrapped.scenario)
    rows, slots = layout.rows, layout.actions.count
    padded = drawn_env(name, observation=kind, pad_rows=rows + 4, pad_slots=3, action_mask=True)
    seen, _ = plain.reset(seed=0)
    for action, shown, reward, info in play(padded, 8):
        if action is not None:
            seen, expected, *_ = plain.step(np.minimum(action[:slots], rows).reshape(plain.action_space.shape)[()])
            assert reward == expected
        assert shown in padded.observation_space
        if kind == "entities":
            assert_same(shown["entities"], np.pad(seen["entities"], ((0, 4), (0, 0))))
            assert info["entity_ids"][rows:].tolist() == [-1] * 4
        else:
            assert shown[shown != 0].tolist() == seen[seen != 0].tolist()
        assert not any(mask[rows:-1].any() for mask in info["action_mask"])
        assert np.flatnonzero(info["action_mask"][-1]).tolist() == [rows + 4]


def test_a_padded_flat_observation_is_laid_out_as_a_larger_market_is():
    small = make("CrowdPromo-v0", scenario="paper-j3-t500", observation="full", pad_rows=5)
    assert (
        small.observation_space == make("CrowdPromo-v0", scenario="paper-j5-t975", observation="full").observation_space
    )
    plain = make("CrowdPromo-v0", scenario="paper-j3-t500", observation="full").reset(seed=0)[0]
    expected = np.concatenate([plain[:33], np.zeros(22), plain[33:67], np.zeros(18), plain[67:]])
    assert small.reset(seed=0)[0].tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("env_id", "options", "cause"),
    [
        ("Pipeline-v0", {"observation": "entity"}, "entities"),
        ("CrowdPromo-v0", {"observation": "entity"}, "entities"),
        ("Goodwill-v0", {"flat_actions": True}, "continuous"),
        ("PerishablePromo-v0", {"scenario": "paper-i50-t20", "flat_actions": True}, "1,125,899,906,842,624"),
        ("Pipeline-v0", {"flat_actions": "yes"}, "True or False"),
        ("CrowdPromo-v0", {"pad_rows": 2}, "less than this scenario's 3"),
        ("CrowdPromo-v0", {"pad_rows": 10**12}, "pad_rows"),
        ("CrowdPromo-v0", {"pad_slots": 0}, "pad_slots"),
        ("PricePath-v0", {"pad_rows": 200}, "fill slots"),
    ],
)
def test_a_wrong_option_is_refused_with_its_cause(env_id, options, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(env_id, **options)


def test_the_names_do_not_need_the_observation():
    assert gym.make("InfoAuction-v0").unwrapped.entity_features[:2] == ("bid", "worth")
    assert (
        load_scenario(env="InfoAuction-v0").bidders
        == gym.make_vec("InfoAuction-v0", 2, observation="entities").reset()[0]["mask"].shape[1]
    )
