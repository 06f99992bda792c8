import csv
import json
import re
import shlex
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from crowdfund_env import evaluate, load_scenario

FAULTY = """
import crowdfund_env

print("noise on import")

def raises(observation):
    raise KeyError("[red]oops")

def strays(observation):
    return 99

class Unready(crowdfund_env.Policy):
    def __init__(self, scenario):
        raise RuntimeError("no licence")
"""


def test_rows_hold_what_evaluate_gives(board):
    done = board("--out", "run", policies=("random", "ip", "ipx", "none"))
    assert done.returncode == 0
    assert done.document == json.loads(Path("run/results.json").read_text())
    rows = {row["policy"]: row for row in done.document["rows"]}
    index, chance = evaluate("ip", "paper-tiny", 300), evaluate("random", "paper-tiny", 300)
    row = rows["random"]
    assert (row["env"], row["scenario"], row["episodes"]) == ("CrowdPromo-v0", "paper-tiny", 300)
    assert (row["mean"], tuple(row["ci95"])) == (chance.mean, chance.ci95)
    assert (row["difference"]["over"], tuple(row["difference"]["ci95"])) == ("ip", chance.minus(index).ci95)
    assert (row["share"]["of"], row["share"]["mean"]) == ("optimum", pytest.approx(chance.mean / 2.948423))
    assert row["metrics"]["completion_rate"] == chance.metrics["completion_rate"].tolist()
    with np.load("run/returns.npz") as returns:
        assert returns[row["returns"]].tolist() == chance.returns.tolist()
    assert [(row["rank"], row["tied"]) for row in rows.values()] == [(1, True), (1, True), (3, False), (4, False)]
    assert rows["ipx"]["difference"]["tie"] and not row["difference"]["tie"]


def test_the_recorded_command_repeats_the_run(board, cli, figures):
    first = board("--seed", 4, "--option", "decision_interval=3", "--reference", "ssf").document
    again = json.loads(cli(*shlex.split(first["origins"][0]["command"])[1:], "--json").stdout)
    assert figures(again) == figures(first) != figures(board("--seed", 4).document)
    assert type(load_scenario()).from_dict(first["scenarios"][0]["content"]) == load_scenario("paper-tiny")


def test_the_aggregate_is_the_mean_share(board):
    document = board("--scenario", "paper-tiny-2").document
    for score in document["aggregate"]:
        shares = [row["share"]["mean"] for row in document["rows"] if row["policy"] == score["policy"]]
        assert score["ci95"][0] < score["mean"] == pytest.approx(np.mean(shares)) and len(shares) == 2
    assert len(document["aggregate"]) == 3


def test_the_default_board_leaves_out_what_does_not_apply(board):
    done = board(policies=(), episodes=20)
    assert done.returncode == 0
    assert {"ip", "lr", "dip", "planner", "ppo-general"} < {row["policy"] for row in done.document["rows"]}
    assert {entry["policy"] for entry in done.document["skipped"]} == {"ppo", "dqn"}
    assert board(policies=("ppo",)).returncode == 1


@pytest.mark.slow
def test_a_faulty_policy_fails_its_own_row(board, cli):
    Path("faulty.py").write_text(FAULTY)
    Path("broken.py").write_text("def act(:")
    done = board(policies=("faulty.py:raises", "ip", "faulty.py:strays", "faulty.py:Unready", "broken.py:act"))
    assert done.returncode == 1
    survivor, *failed = done.document["rows"]
    assert survivor["mean"] == evaluate("ip", "paper-tiny", 300).mean
    for row, cause in zip(failed, ("KeyError", "action 99 is outside", "no licence", "SyntaxError"), strict=True):
        assert cause in row["error"] and cause in done.stderr and row["mean"] is None
    alone = cli("leaderboard", "--scenario", "paper-tiny", "--policy", "faulty.py:raises", "--out", "run")
    assert alone.returncode == 1 and "FAILED faulty.py:raises: raised KeyError at step 0: '[red]oops'" in alone.stdout
    assert "(faulty.py, line 7)" in alone.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--policy", "plannr"], "did you mean 'planner'"),
        (["--scenario", "absent.toml"], "absent.toml: cannot read it"),
        (["--episodes", "1"], "--episodes must be a whole number from 2"),
        (["--episodes", str(10**12)], "--episodes must be"),
        (["--option", "rewrd=dense"], "did you mean 'reward'"),
        (["--option", "dense"], "KEY=VALUE"),
        (["--reference", "gp"], "unknown reference policy 'gp'"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "not both"),
    ],
)
def test_bad_input_is_one_line_and_status_2(board, flags, message):
    done = board(*flags, "--out", "run")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert not Path("run").exists()


def test_names_stay_text_everywhere(cli):
    scenario = load_scenario("paper-tiny")
    names = ["<b>x</b>", "[red]y\x1b[2J", "</script>"]
    projects = [{**dict(project), "name": name} for project, name in zip(scenario.projects, names, strict=True)]
    scenario.replace(name="=1+1", notes=["@<i>note"], projects=projects).save("odd.toml")
    done = cli("leaderboard", "--scenario", "odd.toml", "--policy", "ip", "--episodes", 20, "--out", "run")
    assert "[red]y\\x1b[2J" in done.stdout and "<b>x</b>" in done.stdout and "Note: @<i>note" in done.stdout
    page = Path("run/report.html").read_text()
    assert "&lt;b&gt;x" in page and "<b>" not in page and "<i>note" not in page and page.count("</script>") == 1
    with Path("run/results.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["scenario"], row["notes"]) == ("'=1+1", "'@<i>note")
    assert float(row["mean"]) == evaluate("ip", scenario, 20).mean


def test_money_is_shown_in_its_currency(cli, root):
    path = root / "tests/samples/scenario-format-1.toml"
    printed = cli("leaderboard", "--scenario", path, "--policy", "ip", "--episodes", 50, "--no-solve").stdout
    assert "revenue EUR" in printed and f" {50 * evaluate('ip', path, 50).mean:.0f} " in printed


def test_merging_equals_running_together(board, cli, figures):
    board("--out", "ours", policies=("ip", "ssf"))
    board("--out", "theirs", "--no-solve", policies=("random", "ssf"))
    merged = json.loads(cli("report", "ours", "theirs", "--out", "both", "--json").stdout)
    together = board().document
    assert (figures(merged), merged["aggregate"]) == (figures(together), together["aggregate"])
    assert len(merged["origins"]) == 2
    assert "already holds a run" in cli("report", "ours", "--out", "both").stderr
    assert "holds a different run" in board("--out", "both").stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--seed", 1], "its seed is 1, not 0"),
        (["--episodes", 200], "its episodes is 200"),
        (["--scenario", "paper-tiny-2"], "content of 'paper-tiny-2'"),
    ],
)
def test_runs_on_other_episodes_do_not_merge(board, cli, flags, message):
    board("--out", "ours")
    board("--out", "theirs", *flags)
    done = cli("report", "ours", "theirs", "--out", "both")
    assert done.returncode == 2 and message in done.stderr and not Path("both").exists()


@pytest.mark.slow
def test_two_policies_of_one_name_do_not_merge(board, cli):
    for action, folder in ((1, "ours"), ("0 + 2", "theirs")):
        Path("mine.py").write_text(f"def act(observation):\n    return {action}\n")
        board("--out", folder, policies=["mine.py:act"])
    assert "has other returns" in cli("report", "ours", "theirs", "--out", "both").stderr


def test_a_format_1_run_opens_whole_and_still_merges(board, cli, root):
    shutil.copytree(root / "tests/samples/run-format-1", "old")
    read = partial(json.loads, parse_float=lambda text: round(float(text), 7))  # SciPy's last digits vary
    stored = read(Path("old/results.json").read_text())
    assert read(cli("report", "old", "--json").stdout) == stored
    assert "<table>" in Path("old/report.html").read_text()
    # Its ip row must equal today's, episode for episode.
    board("--out", "new", policies=("ip", "cp"), episodes=stored["episodes"])
    assert cli("report", "old", "new", "--out", "both").returncode == 0


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("returns.npz", lambda data: data[:100], "returns.npz is missing, damaged"),
        ("results.json", lambda data: data[:100], "not valid JSON"),
        ("results.json", lambda data: data.replace(b'"format": 1', b'"format": 7', 1), "format 7 .* upgrade"),
        ("results.json", lambda data: data.replace(b'"seed": 0', b'"seed": []'), "seed: must be a valid integer"),
    ],
)
def test_a_damaged_run_is_named(board, cli, file, damage, message):
    board("--out", "run")
    Path("run", file).write_bytes(damage(Path("run", file).read_bytes()))
    done = cli("report", "run")
    assert done.returncode == 2 and re.search(message, done.stderr)
