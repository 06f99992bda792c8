"""Policies that die or hang, workers that vanish, and long waits."""

import asyncio
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

from crowdfund_env import evaluate
from crowdfund_env.core.storage.code_hash import package_digest
from crowdfund_env.harness.leaderboard import tasks
from crowdfund_env.harness.workers import Dispatcher, Job, WorkerError, Workers, cluster

pytestmark = pytest.mark.slow

DOOMED = """
import os, signal

def exits(observation):
    os._exit(3)

def killed(observation):
    os.kill(os.getpid(), signal.SIGTERM)

def hangs(observation):
    while True:
        pass
"""


def errors(done):
    return {row["policy"]: row["error"] for row in done.document["rows"]}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_policy_that_kills_its_process_fails_its_own_row(board, workers):
    Path("doomed.py").write_text(DOOMED)
    Path("fatal.py").write_text("import os\nos._exit(0)")
    done = board("--workers", workers, policies=("doomed.py:exits", "fatal.py:act", "ssf", "doomed.py:killed"))
    assert done.returncode == 1
    assert errors(done) == {
        "ssf": None,
        "doomed.py:exits": "its process exited with status 3",
        "fatal.py:act": "its process exited with status 0",
        "doomed.py:killed": "its process was killed by SIGTERM",
    }
    assert done.document["rows"][0]["mean"] == evaluate("ssf", "paper-tiny", 300).mean


def test_a_row_past_its_time_limit_fails(board):
    Path("doomed.py").write_text(DOOMED)
    done = board("--time-limit", 0.3, policies=("doomed.py:hangs",))
    assert errors(done) == {"doomed.py:hangs": "took more than the time limit of 0.3 s"}
    assert errors(board("--time-limit", 600, policies=("ssf",))) == {"ssf": None}
    assert board("--time-limit", "nan").returncode == 2


def test_a_row_s_batches_share_its_time_limit():
    jobs = [Job("nap", partial(time.sleep, 0.2), group="row") for _ in range(3)]
    outcomes = [outcome for _, outcome in Dispatcher(jobs, Workers(), time_limit=0.5).outcomes()]
    assert "time limit" in outcomes[-1].reason


def test_the_heartbeat_names_the_running_row_and_what_is_left(board, monkeypatch):
    play = tasks.PlayTask.__call__
    monkeypatch.setattr("crowdfund_env.core.display.progress._LOG_SECONDS", 0.02)
    monkeypatch.setattr(tasks.PlayTask, "__call__", lambda task: time.sleep(0.3) or play(task))
    log = board("--no-solve", policies=("none", "ssf")).stderr
    assert re.search(r"paper-tiny: none: 0%, \d+ s so far\n", log)
    assert re.search(r"paper-tiny: ssf: 50%, \d+ s so far, about \d+ s left\n", log)


def test_ctrl_c_ends_a_command_inside_compiled_code():
    # Like a kernel, this releases the interpreter's lock, and does not return to look for signals.
    code = (
        "import hashlib\nfrom crowdfund_env.core.interrupts import stopping_promptly\n"
        "with stopping_promptly():\n    print(flush=True)\n    hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"
    )
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], preexec_fn=heed, **pipes) as process:
        process.stdout.readline()
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        try:
            assert (process.wait(60), process.stderr.read()) == (130, "Interrupted.\n")
        finally:
            process.kill()


@pytest.fixture
def local_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as running:
        yield running


def test_a_cluster_survives_a_fatal_policy_and_holds_no_old_module(board, local_cluster, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("doomed.py").write_text(DOOMED)
    for action, others in ((1, ["doomed.py:exits"]), (2, [])):
        Path("mine.py").write_text(f"def act(observation):\n    return {action}\n")
        done = board("--scheduler", local_cluster.scheduler_address, policies=("mine:act", *others))
        assert done.document["rows"][0]["mean"] == evaluate(lambda _, a=action: a, "paper-tiny", 300).mean
        assert all("status 3" in errors(done)[policy] for policy in others)


def on(local_cluster, jobs):
    return Dispatcher(jobs, Workers(scheduler=local_cluster.scheduler_address)).outcomes()


def test_a_worker_with_other_code_is_refused(local_cluster):
    with pytest.raises(WorkerError, match="other code in crowdfund_env"):
        list(on(local_cluster, [Job("old", os.getpid, code={"crowdfund_env": "another version"})]))
    assert list(on(local_cluster, [Job("new", os.getpid, code={"crowdfund_env": package_digest("crowdfund_env")})]))


def test_the_last_worker_s_loss_is_reported_though_a_finished_result_goes_with_it(local_cluster, monkeypatch, capsys):
    fetch = cluster.DaskExecutor._fetch

    def fetch_too_late(executor, future):
        local_cluster.scale(0)
        while local_cluster.scheduler.workers:
            time.sleep(0.01)
        return fetch(executor, future)

    monkeypatch.setattr(cluster.DaskExecutor, "_fetch", fetch_too_late)
    monkeypatch.setattr(cluster, "_NEXT_WORKER_SECONDS", 0.1)
    with pytest.raises(WorkerError, match="no worker is left"):
        list(on(local_cluster, [Job("pid", os.getpid)]))
    assert "no worker is left" in capsys.readouterr().err


def test_a_scheduler_that_stops_answering_is_given_up(local_cluster, monkeypatch):
    async def never(**_):
        await asyncio.sleep(30)

    monkeypatch.setitem(local_cluster.scheduler.handlers, "ncores", never)
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 0.1)
    with pytest.raises(WorkerError, match="lost the Dask scheduler"):
        list(on(local_cluster, [Job("pid", os.getpid)]))


SPINS = """
import ctypes, os, pathlib

def act(observation):
    pathlib.Path("pid.tmp").write_text(str(os.getpid()))
    os.rename("pid.tmp", "pid")
    ctypes.PyDLL(None).sleep(60)  # holds the GIL, as a compiled loop does
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a worker ends when its compiled call returns")
def test_a_worker_in_compiled_code_dies_with_the_command(tmp_path):
    (tmp_path / "spins.py").write_text(SPINS)
    command = [sys.executable, "-m", "crowdfund_env", "benchmark", "--track=pricing", "--policy=spins.py:act"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while not (tmp_path / "pid").exists() and process.poll() is None:
            time.sleep(0.1)
        time.sleep(0.3)
        process.kill()
    status = Path("/proc", (tmp_path / "pid").read_text(), "stat")

    def is_running():
        with suppress(OSError):
            return status.read_text().rpartition(")")[2].split()[0] != "Z"

    deadline = time.monotonic() + 10
    while is_running() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not is_running()
