"""Runs that are spread over processes, killed, resumed or starved of disk."""

import errno
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

EPISODES = 6 * 2048

# Logs each batch, and stalls in the third of a run for as long as the file `hold` exists.
STALLING = """
import os, pathlib, time
import crowdfund_env

HERE = pathlib.Path(__file__).parent

class Stalling(crowdfund_env.Policy):
    def reset(self, keys):
        with (HERE / "batches").open("a") as log:
            print(os.getpid(), file=log)
        if len((HERE / "batches").read_text().split()) >= 3 and (HERE / "hold").exists():
            (HERE / f"stalled-{os.getpid()}").touch()
            for _ in range(1200):
                time.sleep(0.05 * (HERE / "hold").exists())

    def act(self, observation, info):
        return info["raised"].argmin(axis=1)
"""
POLICIES = ("random", "stalling.py:Stalling", "ip")


@pytest.fixture
def serial(board, figures):
    """The figures that every way of running must give."""
    Path("stalling.py").write_text(STALLING)
    expected = figures(board(policies=POLICIES, episodes=EPISODES).document)
    Path("batches").unlink()
    return expected


@pytest.fixture
def spawn():
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", *map(str, arguments)]
            # A test run started in the background ignores Ctrl-C, and its children would inherit that.
            heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=heed))
            stack.callback(process.kill)
            return process

        yield start


def stalled_run(spawn, *flags):
    """Start the leaderboard in another process, and return it with the id of a process that has stalled."""
    Path("hold").touch()
    policies = [word for policy in POLICIES for word in ("--policy", policy)]
    flags = ("--scenario", "paper-tiny", "--episodes", EPISODES, "--out", "run", *policies, *flags)
    run = spawn("crowdfund_env", "leaderboard", *flags)
    wait_until(lambda: any(Path().glob("stalled-*")) or run.poll() is not None)
    return run, int(next(Path().glob("stalled-*")).name.split("-")[1])


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.slow
def test_workers_give_the_serial_numbers(board, serial, figures):
    assert figures(board("--workers", 2, policies=POLICIES, episodes=EPISODES).document) == serial
    assert str(os.getpid()) not in Path("batches").read_text().split()


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
@pytest.mark.slow
def test_a_stopped_run_resumes_to_the_same_numbers(board, serial, figures, spawn, stop, status):
    run, _ = stalled_run(spawn)
    run.send_signal(stop)
    assert run.wait(60) == status
    Path("hold").unlink()
    Path("batches").unlink()
    assert figures(board("--out", "run", policies=POLICIES, episodes=EPISODES).document) == serial
    assert len(Path("batches").read_text().split()) == 4
    assert sorted(path.name for path in Path("run").iterdir()) == [
        *("report.html", "results.csv", "results.json", "returns.npz", "run.json")
    ]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_numbers_though_a_worker_dies(board, serial, figures, spawn):
    pytest.importorskip("distributed")
    address, local = f"tcp://127.0.0.1:{free_port()}", ("--host", "127.0.0.1", "--no-dashboard")
    local += ("--dashboard-address", "127.0.0.1:0")
    spawn("distributed.cli.dask_scheduler", "--port", address.rsplit(":")[-1], *local)
    workers = [spawn("distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", *local) for _ in range(2)]
    run, stalled = stalled_run(spawn, "--scheduler", address)
    ancestors = [process.pid for process in pytest.importorskip("psutil").Process(stalled).parents()]
    next(worker for worker in workers if worker.pid in ancestors).kill()
    Path("hold").unlink()
    assert run.wait(120) == 0
    batches = Path("batches").read_text()
    assert figures(board("--out", "run", policies=POLICIES, episodes=EPISODES).document) == serial
    assert Path("batches").read_text() == batches and len(set(batches.split())) == 2


@pytest.mark.slow
def test_an_unreachable_scheduler_loses_nothing(board, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("crowdfund_env.harness.workers.cluster._CONNECT_SECONDS", 0.3)
    board("--out", "run")
    before = Path("run/results.json").read_bytes()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = board("--out", "run", "--overwrite", "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert done.returncode == 2 and "cannot reach the Dask scheduler" in done.stderr
    assert Path("run/results.json").read_bytes() == before


@pytest.mark.slow
def test_a_full_disk_loses_nothing_saved(board, serial, figures, monkeypatch):
    def fsync(descriptor):
        if Path("batches").exists() and len(Path("batches").read_text().split()) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        done = board("--out", "run", policies=POLICIES, episodes=EPISODES)
    assert done.returncode == 2 and "No space left on device" in done.stderr
    saved = sorted(Path("run").glob("*/*"))
    assert [path.suffix for path in saved] == [".npz"] * 8
    saved[0].write_bytes(b"damaged")
    assert figures(board("--out", "run", policies=POLICIES, episodes=EPISODES).document) == serial
    assert len(Path("batches").read_text().split()) <= 3 + 4 + 1


@pytest.mark.slow
@pytest.mark.parametrize("flags", [("--seed", 1), ("--scenario", "paper-tiny-2")])
def test_another_run_is_replaced_only_on_request(board, flags, figures):
    board("--out", "run")
    before = Path("run/results.json").read_bytes()
    refused = board("--out", "run", *flags)
    assert refused.returncode == 2 and "holds a different run" in refused.stderr
    assert Path("run/results.json").read_bytes() == before
    assert figures(board("--out", "run", "--overwrite", *flags).document) == figures(board(*flags).document)


@pytest.mark.slow
def test_a_mended_policy_is_retried_and_an_edited_one_refused(board):
    statuses = []
    for action in ("99", "1", "0 + 2"):
        Path("mine.py").write_text(f"def act(observation):\n    return {action}\n")
        done = board("--out", "run", policies=("ip", "mine.py:act"))
        statuses.append(done.returncode)
    assert statuses == [1, 0, 2] and "mine.py:act has changed" in done.stderr


def test_someone_else_s_files_are_left_alone(board):
    Path("run").mkdir()
    Path("run/results.csv").write_text("mine")
    assert board("--out", "run").returncode == 2
    assert board("--out", "run/results.csv").returncode == 2
    assert Path("run/results.csv").read_text() == "mine"
