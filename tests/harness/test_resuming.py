"""Saved work is used only where today's code, in this very run, would make it again."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import crowdfund_baselines
from crowdfund_env import evaluate
from crowdfund_env.core.storage.run_folder import RunFolder
from crowdfund_env.harness.leaderboard import checkpoint, tasks
from crowdfund_env.harness.leaderboard.store import LEADERBOARD

TWO_BATCHES = 2048 + 2


@pytest.fixture
def played(monkeypatch):
    """The built-in policies' batches that are played from now on."""
    batches = []
    play = tasks.PlayTask.__call__
    monkeypatch.setattr(tasks.PlayTask, "__call__", lambda task: batches.append(task.episodes) or play(task))
    return batches


@pytest.fixture
def interrupted(board, monkeypatch):
    """Runs a leaderboard that meets Ctrl-C when all its batches are saved."""

    def interrupt(*arguments):
        raise KeyboardInterrupt

    def run(*flags, **options):
        with monkeypatch.context() as patch:
            patch.setattr(checkpoint.Checkpoint, "complete", interrupt)
            return board(*flags, **options)

    return run


def test_policies_may_be_added_and_dropped_and_nothing_is_played_twice(board, figures, played):
    together = figures(board().document)
    played.clear()
    board("--out", "run", policies=("ip", "ssf"))
    fewer = board("--out", "run", policies=("ip", "random")).document
    assert {row["policy"] for row in fewer["rows"]} == {"ip", "random"}
    assert figures(board("--out", "run").document) == together
    assert len(played) == 3


def test_a_dropped_policy_s_unfinished_batches_are_kept(board, interrupted, played):
    interrupted("--out", "run", policies=("ip", "ssf"))
    assert board("--out", "run", policies=("ip",)).returncode == 0
    assert len(board("--out", "run", policies=("ip", "ssf")).document["rows"]) == len(played) == 2
    assert not Path("run/unfinished-batches").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "file", "text"), [("mine.py:act", "helper.py", "EXTRA = 1"), ("mine:act", "weights.txt", "2")]
)
def test_an_edited_helper_or_data_file_is_noticed(board, interrupted, monkeypatch, policy, file, text):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("helper.py").write_text("EXTRA = 0")
    Path("weights.txt").write_text("1")
    Path("mine.py").write_text(
        "BASE = int(open('weights.txt').read())\n\n"
        "def act(observation):\n    import helper\n    return BASE + helper.EXTRA\n"
    )
    (board if file == "helper.py" else interrupted)("--out", "run", policies=("ip", policy))
    Path(file).write_text(text)
    refused = board("--out", "run", policies=("ip", policy))
    assert refused.returncode == 2 and f"{policy} has changed since, in {file}" in refused.stderr
    board("--out", "run", policies=("ip",))  # as the message advises
    rows = {row["policy"]: row for row in board("--out", "run", policies=("ip", policy)).document["rows"]}
    assert rows[policy]["mean"] == evaluate(lambda observation: 2, "paper-tiny", 300).mean


@pytest.mark.slow
def test_a_file_saved_in_mid_run_fails_its_row(board):
    Path("mine.py").write_text(
        "import os\n\ndef act(observation):\n"
        "    if os.path.exists('edit'):\n        os.system('mv edit mine.py')\n    return 1\n"
    )
    Path("edit").write_text("def act(observation):\n    return 2\n")
    done = board("--scenario", "paper-tiny-2", policies=("mine.py:act", "ip"), episodes=5)
    assert done.returncode == 1
    for row in done.document["rows"]:
        assert "mine.py has changed during the run" in row["error"] if row["policy"] != "ip" else row["error"] is None


@pytest.mark.slow
def test_an_edited_built_in_policy_is_played_again(board):
    before = board("--out", "run", "--no-solve", policies=("none",)).document["rows"][0]
    shutil.copytree(
        Path(crowdfund_baselines.__file__).parent, "edited/crowdfund_baselines", ignore=shutil.ignore_patterns("__pyc*")
    )
    with Path("edited/crowdfund_baselines/promo/policies/heuristics.py").open("a") as file:
        file.write("\nNoPromotion.act = lambda self, observation, info: [1] * len(observation)\n")
    flags = ["--scenario=paper-tiny", "--episodes=300", "--policy=none", "--out=run", "--no-solve", "--json"]
    command = [sys.executable, "-m", "crowdfund_env", "leaderboard", *flags]
    done = subprocess.run(command, env={**os.environ, "PYTHONPATH": "edited"}, capture_output=True, text=True)
    after = json.loads(done.stdout)
    assert after["rows"][0]["mean"] == evaluate(lambda observation: 1, "paper-tiny", 300).mean != before["mean"]
    assert [row["mean"] for row in after["retired"]] == [before["mean"]]
    assert "code has changed" in done.stderr


def test_a_folder_in_use_is_refused(board, cli):
    board("--out", "other")
    with RunFolder(Path("run"), LEADERBOARD).locked():
        attempts = [board("--out", "run", "--overwrite"), cli("report", "other", "--out", "run")]
    assert all(done.returncode == 2 and "in use by another run" in done.stderr for done in attempts)
    assert board("--out", "run").returncode == 0


def test_another_run_s_batches_are_never_used(board, interrupted, figures):
    interrupted("--out", "ours", episodes=TWO_BATCHES)
    interrupted("--out", "theirs", "--seed", 1, episodes=TWO_BATCHES)
    shutil.copytree("theirs/unfinished-batches", "ours/unfinished-batches", dirs_exist_ok=True)
    assert figures(board("--out", "ours", episodes=TWO_BATCHES).document) == figures(
        board(episodes=TWO_BATCHES).document
    )


def test_another_run_s_results_are_never_used(board):
    board("--out", "ours")
    board("--out", "theirs", "--seed", 1)
    shutil.copy("ours/run.json", "theirs")
    assert "its seed is 1, not 0" in board("--out", "theirs").stderr


def test_the_advice_for_damaged_returns_works(board, cli, figures):
    whole = figures(board("--out", "run").document)
    Path("run/returns.npz").write_bytes(b"damaged")
    assert "run its leaderboard command again" in cli("report", "run").stderr
    assert figures(board("--out", "run").document) == whole
    assert cli("report", "run").returncode == 0


def test_a_run_of_the_first_release_resumes(cli, root):
    shutil.copytree(root / "tests/samples/run-format-1", "old")
    stored = json.loads(Path("old/results.json").read_text())
    flags = [f"--policy={row['policy']}" for row in stored["rows"] if not row["error"]]
    done = cli(
        "leaderboard", "--scenario=paper-tiny", f"--episodes={stored['episodes']}", *flags, "--out=old", "--json"
    )
    returns = [[row["returns"] for row in run["rows"] if row["returns"]] for run in (json.loads(done.stdout), stored)]
    assert returns[0] == returns[1]


def test_ctrl_c_says_truly_what_resumes(board, interrupted, played, monkeypatch):
    assert "saved; the same command resumes" in interrupted("--out", "run").stderr
    done = interrupted("--out", "run", "--overwrite", "--seed", 1)
    assert done.returncode == 130 and "the command without --overwrite resumes" in done.stderr
    played.clear()
    assert board("--out", "run", "--seed", 1).returncode == 0 and not played

    def interrupt(task):
        raise KeyboardInterrupt

    monkeypatch.setattr(tasks.PlayTask, "__call__", interrupt)
    done = board("--out", "new")
    assert done.returncode == 130 and "saved" not in done.stderr and not Path("new").exists()
