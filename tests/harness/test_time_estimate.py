"""The notice that a leaderboard will be long."""

import re
import sys

import pytest

from crowdfund_env import RandomMarkets
from crowdfund_env.harness.leaderboard import sweep, time_estimate


@pytest.fixture
def notice(cli, monkeypatch, tmp_path):
    """What a run says before it plays, on a machine where a step takes 8 microseconds and a further epoch 0.4."""
    monkeypatch.setattr(time_estimate, "_probe", lambda *_: (8e-6, 4e-7))
    monkeypatch.setattr(sweep._Sweep, "_do_jobs", lambda *_: sys.exit(0))
    RandomMarkets(100).sample(0).replace(horizon=100_000).save(tmp_path / "large.toml")

    def run(*flags):
        policies = [word for name in ("ssf", "lsf", "mp", "ipx") for word in ("--policy", name)]
        return cli("leaderboard", "--scenario", str(tmp_path / "large.toml"), *policies, *flags).stderr

    return run


def test_a_long_run_says_so_with_flags_that_make_it_short(notice):
    said = notice()
    # Four rows of 2,000 episodes of 100,000 steps, each step taking twice the env's time.
    assert "about 3.6 h, or 53 min a row" in said
    flags = re.search(r"With (.*) it would take about 3 min", said).group(1)
    assert flags == "--option decision_interval=200 --episodes 1000"
    assert notice(*flags.split()) == ""
    assert "about 53 min, or 13 min a row" in notice("--workers", "4")


def test_the_probe_times_the_env():
    step, epoch = time_estimate._probe(RandomMarkets(30).sample(0), {"reward": "dense"})
    assert 0 < step < 1e-2 and 0 <= epoch < 1e-2
