"""Commands spread over the cores that they may use, and no further."""

import json
import os
import time
from functools import partial

import pytest

from crowdfund_env.core.cores import usable_cores
from crowdfund_env.harness.workers import Dispatcher, Job, WorkAhead, Workers, jobs, spare_cores


@pytest.mark.parametrize(
    ("group", "files", "cores"),
    [
        ("0::/", {}, 6),
        ("0::/", {"cpu.max": "max 100000"}, 6),
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "900000 100000"}, 6),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/pod", {"cpu,cpuacct/cpu.cfs_quota_us": "4000\n", "cpu,cpuacct/cpu.cfs_period_us": "1000"}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, 6),
        ("damaged", {}, 6),
    ],
)
def test_the_affinity_and_a_container_s_limit_both_hold(tmp_path, monkeypatch, group, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    for name, text in {"../../../proc/self/cgroup": group, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert usable_cores(tmp_path) == cores


@pytest.fixture
def cores(monkeypatch):
    return lambda count: monkeypatch.setattr(jobs, "usable_cores", lambda: count)


def processes(first, workers):
    """Those that do a long queue of jobs after ``first``, from the far end back."""
    queue = [Job("first", first), *(Job("where", os.getpid) for _ in range(50))]
    outcomes = dict(Dispatcher(queue, workers).outcomes())
    return [outcomes[job] for job in reversed(queue[1:])]


@pytest.mark.parametrize(("count", "asked", "seconds"), [(2, 1, 0.2), (1, None, 0.2), (2, None, 0)])
def test_no_child_is_started_if_unwanted_or_useless(cores, monkeypatch, count, asked, seconds):
    cores(count)
    started = []
    monkeypatch.setattr(spare_cores, "_LEAST_SEEN", 0.1 if seconds else 30)
    monkeypatch.setattr("crowdfund_env.harness.workers.local._start", started.append)
    assert (set(processes(partial(time.sleep, seconds), Workers(asked))), started) == ({os.getpid()}, [])


def wait_for(path):
    give_up = time.monotonic() + 120
    while not path.exists() and time.monotonic() < give_up:
        time.sleep(0.02)


@pytest.mark.slow
def test_a_long_run_gains_a_child_that_works_from_the_far_end(cores, tmp_path):
    cores(2)
    middle = [Job("where", os.getpid) for _ in range(20)]
    queue = [Job("waiting", partial(wait_for, tmp_path / "done")), Job("ending", (tmp_path / "done").touch), *middle]
    outcomes = dict(Dispatcher(queue, Workers(None)).outcomes())
    (child,) = {outcomes[job] for job in middle}
    assert child != os.getpid() and len(outcomes) == len(queue)


@pytest.mark.slow
@pytest.mark.parametrize(("asked", "is_slow", "runs"), [(None, True, True), (None, False, False), (1, True, False)])
def test_work_is_done_ahead_only_after_a_slow_step(cores, monkeypatch, tmp_path, asked, is_slow, runs):
    cores(2)
    monkeypatch.setattr(spare_cores, "_SLOW_SECONDS", -1 if is_slow else 60)
    ahead = WorkAhead(Job("touching", (tmp_path / "done").touch), Workers(asked))
    with ahead.started_if_slow():
        wait_for(tmp_path / "done") if runs else time.sleep(0.1)
    ahead.wait()
    ahead.close()
    assert (tmp_path / "done").exists() == runs


@pytest.mark.slow
def test_a_leaderboard_gives_the_same_numbers_on_spare_cores(cli, cores, monkeypatch):
    cores(2)
    monkeypatch.delenv("CROWDPROMO_WORKERS")
    monkeypatch.setattr(spare_cores.GrowingExecutor, "capacity", lambda self: 2)
    command = "leaderboard", "--scenario", "paper-tiny", "--policy", "random", "--policy", "gp", "--no-solve", "--json"
    spread, alone = (json.loads(cli(*command, *flags).stdout)["rows"] for flags in ([], ["--workers", 1]))
    assert [row["returns"] for row in spread] == [row["returns"] for row in alone]
