import codecs
import json

import gymnasium as gym
import pytest

from crowdfund_env import InputError, RandomMarkets, Scenario, load_scenario

TEXT = """format = 1
horizon = 20
arrival = 0.7
promotion = 1.0
herding = { start = 0.01, growth = 0.01 }

[[projects]]
name = "Música"
goal = 4
attraction = 0.04
pledges = { 1 = 0.55, 2 = 0.45 }
"""


@pytest.fixture
def load(tmp_path):
    def load(content, name="market.toml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Scenario.load(tmp_path / name)

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_read_the_same(load, encoding, line_end):
    assert load(TEXT.replace("\n", line_end).encode(encoding)) == load(TEXT)


def test_json_has_the_same_keys(load):
    scenario = load(TEXT)
    assert load(codecs.BOM_UTF8 + json.dumps(scenario.to_dict()).encode(), "market.json") == scenario


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizon", "horizen", "unknown key 'horizen'; did you mean 'horizon'"),
        ("growth", "grwth", "herding: unknown key 'grwth'; did you mean 'growth'"),
        ("goal", "Goal", r"projects\[0\]: unknown key 'Goal'; did you mean 'goal'"),
        ("0.45", "0.4", r"projects\[0\].pledges: .* sum to 0.95"),
        ("0.04", "nan", r"projects\[0\].attraction: .*nan"),
        ("0.7", "inf", "arrival: .*inf"),
        ("0.7", "1.2", "arrival: .* 1, not 1.2"),
        ("goal = 4", "goal = 0", r"projects\[0\].goal: .* 1, not 0"),
        ("goal = 4", "goal = 4.5", "goal: .*integer"),
        ("goal = 4", "goal = true", "goal cannot be true"),
        ("goal = 4", "", "goal: this key is required"),
        ("goal = 4", "goal = 4\nstart = 9\nend = 3", r"end \(3\) must come after start \(9\)"),
        ("goal = 4", "goal = 4\nend = 21", r"end \(21\) must not pass horizon \(20\)"),
        ("goal = 4", "goal = 4\nstart = 20", r"start \(20\) must come before horizon"),
        ("1 = 0.55", "0 = 0.55", "pledges.0: "),
        ("1 = 0.55", "1.5 = 0.55", "pledges.1: "),
        ("20", "1000000000000", "horizon: .*100000000"),
        ("format = 1", "format = 2\nweather = 1", "format 2 is newer .* upgrade"),
        ("= 20", "= ", "not valid TOML: .*line 2"),
        ("[[projects]]", "[[segments]]\nshare = 0.5\n[[projects]]", "shares must sum to 1"),
        ("[[projects]]", "[[segments]]\nshare = 1\nattraction = [1, 2]\n[[projects]]", "has 2 entries"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(load, old, new, message):
    with pytest.raises(InputError, match=f"market.toml: .*{message}"):
        load(TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode("cp1252"), "line 8 is not Unicode"),
        ('{"horizon": 1, "horizon": 2}', "'horizon' is given twice"),
        ("", "horizon: this key is required"),
        (b" " * (16 * 2**20 + 1), "limit of 16 MB"),
    ],
    ids=["code page", "repeat", "empty", "huge"],
)
def test_what_is_no_scenario_file(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_misspelt_names_get_the_nearest():
    with pytest.raises(InputError, match="did you mean 'paper-j3-t875'"):
        gym.make("CrowdPromo-v0", scenario="paper-j3-t876")
    with pytest.raises(InputError, match="did you mean 'dense'"):
        gym.make("CrowdPromo-v0", reward="dens")
    with pytest.raises(InputError, match=r"absent\.toml: cannot read it"):
        load_scenario("absent.toml")


def test_limits_admit_large_markets_and_refuse_larger():
    large = RandomMarkets(5000).sample(0).replace(horizon=10**7)
    env = gym.make("CrowdPromo-v0", scenario=large)
    env.reset(seed=0)
    assert env.step(4999)[0] in env.observation_space
    with pytest.raises(InputError, match="15,000 is past the limit of 10,000"):
        large.replace(projects=large.projects * 3)
    with pytest.raises(InputError, match="num_envs=1,000,000 is past the limit"):
        gym.make_vec("CrowdPromo-v0", 10**6, scenario=large)


def test_format_1_opens_whole(everything, tmp_path):
    assert everything.segments[1].pledges == ({3: 1.0},)
    assert (everything.calendar.date.isoformat(), everything.score_unit()) == ("2015-06-01", (50, "EUR"))
    # Saved runs are merged by this hash, so it may never change.
    assert everything.digest()[:16] == "6847a45764ad5fdd"
    everything.save(tmp_path / "copy.toml")
    assert Scenario.load(tmp_path / "copy.toml") == everything


def test_the_digest_follows_content_only():
    scenario = load_scenario()
    assert scenario.replace(name="other", slots=1).digest() == scenario.digest() != scenario.replace(slots=2).digest()


def test_staggered_durations_follow_section_5_5():
    for order in ("larger-first", "smaller-first", "random-order"):
        for project in load_scenario(f"paper-j7-{order}").projects:
            mean_pledge = sum(amount * chance for amount, chance in project.pledges.items())
            assert project.end - project.start == round(project.goal / (mean_pledge * 0.7 * 0.1))


@pytest.mark.parametrize(
    "changes",
    [
        {"competition": [2.0, True]},
        {"surge": {"launch": [False]}},
        {"segments": [{"share": 1.0, "pledges": [{1: True}]}]},
    ],
    ids=str,
)
def test_true_is_no_number_inside_a_list_either(changes):
    with pytest.raises(InputError, match="cannot hold true or false"):
        Scenario.load("paper-tiny").replace(**changes)
