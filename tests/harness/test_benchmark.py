"""The benchmark: its arithmetic, its stored data, and the command."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

from crowdfund_env import InputError, evaluate, load_scenario, load_track
from crowdfund_env.harness.benchmark import frozen_tracks, store
from crowdfund_env.harness.benchmark.scorecard import mean_returns
from crowdfund_env.harness.benchmark.scoring import ScoreScale
from crowdfund_env.harness.benchmark.track_definitions import EPISODE_SEED, FIRST_TEST_SEED, TRACKS
from crowdfund_env.harness.leaderboard import tasks
from crowdfund_env.harness.statistics import instance_interval

# A track's name always means the same episodes: these never change.
DIGESTS = {
    "paper": "0acb33f8e9fc0fc5",
    "markets": "edad819211289517",
    "platform": "f8cff4faab467ce1",
    "perishable": "0ea43ebffa9a3919",
    "assortment": "c4c3cbe2a1d843ed",
    "goodwill": "a4ae09be890b3663",
    "pipeline": "676f9fffdf3c1e02",
    "pipeline-2": "ab8c95a719ac9997",
    "auction": "c2eaed332a71667a",
    "pricing": "3ef15b9502f55114",
    "markets-crowded": "c4305fd23f1736f9",
    "platform-funded": "34444529eaea9a2b",
    "platform-effects": "d8a1e00363628a0a",
    "goodwill-contested": "0d65b35d944efe47",
    "goodwill-large": "0d38b9462a06dd56",
}
DRAWN = [track for track, definition in TRACKS.items() if not definition.is_check]
PRICING = ("benchmark", "--track", "pricing")


def column(values):
    return np.array(values, float)[:, None]


def rows(done):
    assert done.returncode == 0, done.stderr
    return {row["policy"]: row for row in json.loads(done.stdout)["tracks"]}


def published(track):
    return {row.policy: row for row in store.published([track]).tracks}


def test_a_score_is_the_mean_of_the_instances_scores():
    scale = ScoreScale(column([10, 20, 30]), column([20, 40, 45]))
    score = scale.score(column([15, 40, 33]))
    assert score.value == pytest.approx(np.mean([50, 100, 20]))
    assert score.ci95 == pytest.approx(instance_interval(np.array([50.0, 100, 20])))


def test_an_instance_with_no_gap_cannot_decide_the_score():
    scale = ScoreScale(column([0] * 10), column([10] * 9 + [1e-9]))
    assert scale.score(column([5] * 9 + [-0.1])).value == pytest.approx(50, abs=1)
    assert scale.score(scale.reference).ci95 == pytest.approx((100, 100))
    assert scale.score(scale.random).ci95 == pytest.approx((0, 0))


def test_fixed_instances_have_an_interval_over_episodes_alone():
    scale = ScoreScale(np.zeros((2, 4)), np.full((2, 4), 10.0))
    assert scale.score(np.array([[2.0] * 4, [8.0] * 4])).ci95 == pytest.approx((50, 50))


@pytest.mark.parametrize("name", TRACKS)
def test_a_track_is_frozen_and_apart_from_its_training(name):
    track = load_track(name)
    assert frozen_tracks.frozen_track(name).digest() == DIGESTS[name]
    assert track.training.first_seed + track.training.size <= FIRST_TEST_SEED
    assert track.training.sample(0).env_id == track.env
    assert len({scenario.digest() for scenario in track.instances}) == len(track.instances)


@pytest.mark.parametrize("track", TRACKS)
def test_published_entries_keep_to_the_rules(track):
    for row in store.published([track], 2).tracks:
        assert not {"steps unknown", "above the optimum"} & set(row.marks), row
        # ppo-general was trained once, to the budget of markets, and is marked where it plays a smaller one.
        assert not row.over_budget or row.key == ("markets-crowded", "ppo-general"), row


@pytest.mark.slow
@pytest.mark.parametrize("track", DRAWN)
def test_stored_returns_are_what_the_code_earns_today(track):
    """If this fails, `python scripts/suite.py publish` remakes the entries; a changed env needs a new track."""
    stored = frozen_tracks.frozen_track(track)
    entries = published(track)
    assert stored.staleness() is None
    for policy in {stored.definition.draws[0].reference, "ppo", "ppo-general", "tuned-rule"} & entries.keys():
        assert not stored.has_drifted(stored.replay_first(policy), mean_returns(entries[policy])), policy


def test_a_changed_env_is_reported(monkeypatch):
    replay = frozen_tracks.FrozenTrack.replay_first
    monkeypatch.setattr(frozen_tracks.FrozenTrack, "replay_first", lambda track, policy: 1.1 * replay(track, policy))
    with pytest.warns(UserWarning, match="cannot be compared"):
        load_track("pricing").score("fixed")


def test_a_score_follows_from_evaluate():
    track = load_track("pricing")
    ours, floor, top = (
        evaluate(policy, track.instances, track.episodes, EPISODE_SEED).instance_means
        for policy in ("greedy", "random", "optimal")
    )
    assert track.score("greedy").score == pytest.approx(100 * np.mean((ours - floor) / (top - floor)))


def test_the_command_scores_resumes_and_merges_with_the_published(cli, monkeypatch):
    command = (*PRICING, "--policy", "fixed", "--policy", "mine=fixed", "--policy", "mine=greedy", "--out", "run")
    played = rows(cli(*command, "--json"))
    ours = published("pricing")
    assert played["fixed"]["score"] == pytest.approx(ours["fixed"].score)
    assert played["mine"]["seeds"] == pytest.approx([ours["fixed"].score, ours["greedy"].score])
    assert played["mine"]["score"] == pytest.approx(np.mean(played["mine"]["seeds"]))

    monkeypatch.setattr(tasks.PlayTask, "__call__", None)
    assert rows(cli(*command, "--json")) == played
    merged = rows(cli("report", "run", "--json"))
    assert merged.keys() == {"mine", *ours}
    assert rows(cli("report", "run", "--json")) == merged
    assert "stock-ppo" in Path("run/report.html").read_text()
    assert "different run" in cli("leaderboard", "--scenario", "paper-tiny", "--out", "run").stderr


def test_rows_from_python_gather_in_a_folder_and_names_never_blend(cli):
    load_track("pricing").score("greedy", name="<b>fixed", out="run")
    load_track("pricing").score("greedy", name="fixed", out="run")
    merged = rows(cli("report", "run", "--out", "both", "--json"))
    assert merged["fixed"]["score"] == merged["greedy"]["score"] != merged["fixed (published)"]["score"]
    assert "&lt;b&gt;fixed" in Path("both/report.html").read_text()
    load_track("pricing").score("mechanism", name="fixed", out="other")
    assert "another name" in cli("report", "run", "other", "--out", "all").stderr


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda card: card.update(suite=3), "of suite 3"),
        (lambda card: card["digests"].update(pricing="0"), "other test episodes"),
        (lambda card: card["tracks"][0]["attempts"][0]["means"].pop(), "of the shape"),
        (lambda card: card["tracks"][0].update(track="prices"), "unknown track"),
    ],
)
def test_a_result_of_other_episodes_is_refused(cli, root, damage, cause):
    card = json.loads((root / "tests/samples/benchmark-format-1.json").read_text())
    damage(card)
    Path("theirs.json").write_text(json.dumps(card))
    assert cause in cli("report", "theirs.json", "--out", "both").stderr


def test_a_result_of_format_1_opens(cli, root):
    merged = rows(cli("report", root / "tests/samples/benchmark-format-1.json", "--out", "both", "--json"))
    assert merged["mine"]["score"] == pytest.approx(merged["greedy"]["score"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--track", "market"), "did you mean 'markets'"),
        (("--policy", "clairvoyant"), "hidden state"),
        (("--track", "pricing", "--policy", "ip"), "it is for paper, markets, platform"),
        (("--track", "pricing", "--policy", "gredy"), "did you mean 'greedy'"),
        (("--published", "--policy", "ip"), "plays nothing"),
    ],
)
def test_bad_requests_name_the_cause(cli, flags, cause):
    done = cli("benchmark", *flags)
    assert done.returncode == 2
    assert cause in done.stderr


PEEKING = """
from crowdfund_env import Policy

class Peek(Policy):
    env_options = {"reveal": True}

    def act(self, observation, info):
        return [[0] * self.scenario.slots if self.scenario.slots > 1 else 0] * len(observation)
"""


@pytest.mark.slow
def test_an_entry_that_asks_for_hidden_state_is_refused(cli):
    Path("peek.py").write_text(PEEKING)
    done = cli("benchmark", "--track", "platform", "--policy", "peek.py:Peek", "--json")
    (row,) = json.loads(done.stdout)["tracks"]
    assert (done.returncode, row["score"]) == (1, None)
    assert "hidden state" in row["error"]
    with pytest.raises(InputError, match="hidden state"):
        load_track("platform").score("peek.py:Peek")


@pytest.mark.parametrize(("slots", "slate"), [(1, 3), (2, [3, 0]), (6, [3, 0, 1, 2, 4, 4])])
def test_the_example_policy_fills_every_slot(root, slots, slate):
    campaigns = [{"goal": 10}, {"goal": 500}, {"goal": 15, "start": 5}, {"goal": 12}, {"goal": 9, "start": 9}]
    campaigns = [{"attraction": 0, "pledges": {1: 1}} | keys for keys in campaigns]
    market = load_scenario("paper-tiny").replace(horizon=100, slots=slots, projects=campaigns)
    policy = runpy.run_path(str(root / "examples/my_policy.py"))["LargestInReach"]
    info = {"t": np.zeros(1, int), "raised": np.zeros((1, 5), int)}
    assert policy(market).act(None, info).tolist() == [slate]


def test_rows_gather_from_command_to_command(cli):
    first = rows(cli(*PRICING, "--policy", "fixed", "--out", "run", "--json"))
    cli("report", "run")
    both = rows(cli(*PRICING, "--policy", "mine=greedy", "--out", "run", "--json"))
    assert both.keys() == {"fixed", "mine"} and both["fixed"] == first["fixed"]
    done = cli("benchmark", "--track", "auction", "--policy", "no-info", "--out", "run")
    assert done.returncode == 0
    assert {row.policy for row in store.read_scorecard(Path("run/results.json")).tracks} == {*both, "no-info"}
    assert "Replaced mine on pricing: score 6" in cli(*PRICING, "--policy", "mine=fixed", "--out", "run").stderr


@pytest.mark.parametrize("damaged", ["track-runs/pricing/results.json", "track-runs/pricing/run.json", "results.json"])
def test_only_what_is_damaged_is_played_again(cli, monkeypatch, damaged):
    command = (*PRICING, "--track", "auction", "--policy", "fixed", "--policy", "no-info", "--out", "run", "--json")
    whole = rows(cli(*command))
    Path("run", damaged).write_text("{")
    envs = set()
    play = tasks.PlayTask.__call__
    monkeypatch.setattr(tasks.PlayTask, "__call__", lambda task: envs.add(task.scenario.env_id) or play(task))
    done = cli(*command)
    assert {name: row["score"] for name, row in rows(done).items()} == {
        name: row["score"] for name, row in whole.items()
    }
    assert "damaged" in done.stderr
    assert envs == ({"PricePath-v0"} if "pricing" in damaged else set())


@pytest.mark.slow
@pytest.mark.parametrize("command", [PRICING, ("leaderboard", "--env=PricePath-v0", "--episodes=2", "--no-solve")])
def test_a_policy_that_does_not_load_overwrites_nothing(cli, command):
    cli(*command, "--policy=fixed", "--out=run")
    before = Path("run/results.json").read_text()
    Path("mine.py").write_text("def act(observation:\n")
    replacing = (*command, "--policy=greedy", "--policy=mine.py:act", "--out=run", "--json")
    done = cli(*replacing, "--overwrite")
    assert done.returncode == 1 and "run keeps the earlier one" in done.stderr
    assert Path("run/results.json").read_text() == before
    Path("mine.py").write_text("def act(observation):\n    return 1\n")
    assert cli(*replacing).returncode == 0
    saved = json.loads(Path("run/results.json").read_text())
    assert {row["policy"] for row in saved.get("tracks") or saved["rows"]} == {"greedy", "mine.py:act"}
    assert not Path("run/unfinished-replacement").exists()


@pytest.mark.slow
def test_options_are_played_and_recorded(cli):
    command = ("benchmark", "--track=paper", "--policy=cp", "--option=decision_interval=200", "--out=run")
    row = rows(cli(*command, "--json"))["cp"]
    expected = load_track("paper").score("cp", decision_interval=200)
    assert row["score"] == expected.score != pytest.approx(published("paper")["cp"].score, abs=1)
    assert row["attempts"][0]["env_options"] == expected.env_options == {"decision_interval": 200}
    assert "--option decision_interval=200" in Path("run/report.html").read_text()
    assert "did you mean 'decision_interval'" in cli("benchmark", "--option=decision_intervals=2").stderr
