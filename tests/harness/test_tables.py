"""What a board says, in the terminal and on the page."""

import io
import json
import subprocess
import sys
import tracemalloc
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest

from crowdfund_env import Plugin, Solution, evaluate, load_scenario
from crowdfund_env.cli.board import show_board
from crowdfund_env.core.family import Metric
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.storage.files import read_bytes
from crowdfund_env.harness import plugins
from crowdfund_env.harness.leaderboard.board import Board, ExtraTable, PolicyInfo, Results, Row, ScenarioRecord
from crowdfund_env.harness.leaderboard.ranking import rank
from crowdfund_env.harness.leaderboard.store import load_board, save_board
from crowdfund_env.registration import ENVS


def made_board(scenarios, returns, **keys):
    """A board built by hand, on which every scenario has the same returns."""
    about = {"env": "CrowdPromo-v0", "episodes": 3}
    results = Results(
        **about,
        score="money",
        seed=0,
        env_options={},
        reference_policy="",
        origins=[],
        rows=[],
        scenarios=scenarios,
        **keys,
    )
    board = Board(results, {})
    for scenario in scenarios:
        for policy, values in returns.items():
            metrics = {key: [0.5] * len(metric.labels) for key, metric in scenario.metrics.items()}
            key = board.keep(np.array(values, float))
            results.rows.append(Row(**about, scenario=scenario.name, policy=policy, returns=key, metrics=metrics))
    rank(board)
    return board


def played(name="made", **keys):
    return ScenarioRecord(name=name, digest=name, content={}, **keys)


@pytest.fixture
def shown(tmp_path):
    """Saves a board, and returns what the terminal and the page then show of it, with single spaces."""

    def show(board):
        save_board(board, tmp_path)
        with redirect_stdout(io.StringIO()) as terminal:
            show_board(load_board(tmp_path).results, tmp_path, as_json=False)
        return [" ".join(text.split()) for text in (terminal.getvalue(), (tmp_path / "report.html").read_text())]

    return show


def test_a_board_of_one_s_own_shows_all_that_it_was_given(shown):
    table = ExtraTable(title="By month", caption="What each brought.", header=["month", "gain"], rows=[["May", "1,2"]])
    board = made_board(
        [played(episode_unit="months", solution=Solution(None, 8, "loose", {"best_found": 6}))],
        {"ip": [1, 2, 3], "seer": [4, 5, 6]},
        title="Replay",
        lead="Promotion would have helped.",
        tables=[table],
        policies={"seer": PolicyInfo(title="Seer", clairvoyant=True)},
    )
    wanted = ["Replay", "would have helped", "By month", "What each brought", "May", "3 months", "seer *"]
    wanted += ["Sees hidden state", "Best plan found: 6.0, 75.0% of the bound"]
    terminal, page = shown(board)
    assert [words for words in wanted if words not in terminal or words not in page] == []
    assert "Index policy" in page and "ip *" not in terminal


def test_a_scenario_worth_nothing_is_named_as_left_out(shown):
    board = made_board([played(), played("barren", solution=Solution(0.0, 0.0, "exact"))], {"ip": [0, 0, 0]})
    for text in shown(board):
        assert "Left out of the aggregate, with no positive score to take a share of: made, barren." in text


def test_no_heading_is_cut_short(shown):
    metrics = {"fate": Metric("Fate", ("items that perished", "b"))}
    terminal, page = shown(made_board([played(metrics=metrics)], {"ip": [1, 2, 3]}))
    assert "…" not in terminal and "perished" in terminal and "items that perished" in page


def test_an_optimum_comes_before_each_episode_s_bound():
    board = made_board([played(solution=Solution(4, 4, "exact"))], {"ip": [1, 2, 3]})
    board.results.scenarios[0].bounds = board.keep(np.full(3, 10.0))
    rank(board)
    assert (board.results.rows[0].share.mean, board.results.rows[0].share.of) == (0.5, "optimum")


def known_value(policy, scenario):
    return 2.0 if type(policy).__name__ == "NoPromotion" else None


def episode_bounds(scenario, seeds):
    return 10.0 + seeds % 7


@pytest.mark.parametrize("hook", [known_value, episode_bounds])
def test_shares_use_what_the_family_knows(board, cli, monkeypatch, hook):
    monkeypatch.setattr(plugins, hook.__name__, hook, raising=False)
    extra = Plugin("CrowdPromo-v0", hooks={hook.__name__: f"{plugins.__name__}:{hook.__name__}"})
    if hook is episode_bounds:
        monkeypatch.setattr("crowdfund_env.harness.leaderboard.sweep.solve", lambda _: Solution(None, 13, "loose"))
    found = (extra, *plugins._plugins())
    monkeypatch.setattr(plugins, "_plugins", lambda: found)
    document = board("--out", "run", policies=("none", "ssf")).document
    for row in document["rows"]:
        returns = evaluate(row["policy"], "paper-tiny", 300).returns
        if hook is episode_bounds:
            expected = np.mean(returns / episode_bounds(None, episode_seeds(0, 0, 300)))
        else:
            expected = (2.0 if row["policy"] == "none" else returns.mean()) / 2.948423
        aggregate = next(score for score in document["aggregate"] if score["policy"] == row["policy"])
        assert [row["share"]["mean"], aggregate["mean"]] == pytest.approx([expected] * 2)
        assert row["mean"] == returns.mean()
    assert json.loads(cli("report", "run", "--json").stdout) == document
    assert ("exact" if hook is known_value else "% of own bound") in cli("report", "run").stdout


@pytest.mark.parametrize("env_id", ENVS)
def test_every_policy_has_a_full_name_and_one_line(cli, env_id):
    listed = " ".join(cli("list", "--env", env_id).stdout.split())
    for name, entry in plugins.policy_entries(env_id).items():
        assert entry.title and entry.summary.endswith(".") and "\n" not in entry.summary, name
        assert f"{name} {entry.title} {entry.summary}" in listed


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it calls the C library by its POSIX name")
def test_a_c_library_s_output_stays_out_of_ours():
    code = (
        "import ctypes\nfrom crowdfund_env.cli.output import stdout_to_stderr\n"
        "with stdout_to_stderr():\n    ctypes.CDLL(None).puts(b'noise')\nprint('ours')"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("ours\n", "noise\n")


def test_reading_a_small_file_reserves_little(tmp_path):
    load_scenario().save(path := Path(tmp_path, "small.toml"))
    tracemalloc.start()
    try:
        assert read_bytes(path, 2**30) == path.read_bytes()
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()
