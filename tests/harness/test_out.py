"""Every command with --out keeps its old result until the new one is whole: through kills, a full disk and reruns."""

import errno
import os
import shutil
from pathlib import Path

import pytest
import typer

from crowdfund_env import InputError
from crowdfund_env.cli import app
from crowdfund_env.core.storage.files import all_or_nothing, finish_renames, remove, write_atomic
from crowdfund_env.harness.reproduction import Plot

ROOT = Path(__file__).parents[2]
EXPORT = (ROOT / "examples/export/projects.csv", "--pledges", ROOT / "examples/export/pledges.csv")
TRAIN = ("n_envs=8", "n_steps=4", "batch_size=32", "hidden=[4]", "evaluations=1", "eval_episodes=2", "test_episodes=2")
REPLAY = (*EXPORT, "--from=2025-03-01", "--to=2025-03-20", "--no-sensitivity", "--policy=newest", "--overwrite")

# By command: its arguments, and then what makes an old result and a new one. Everything is written under out/.
CASES = {
    "leaderboard": (("--scenario=paper-tiny", "--policy=ssf", "--episodes=9", "--overwrite"), "--seed=0", "--seed=1"),
    "benchmark": (("--track=pricing", "--overwrite"), "--policy=random", "--policy=greedy"),
    "report": (("--overwrite",), ROOT / "tests/samples/run-format-1", ROOT / "tests/samples/benchmark-format-1.json"),
    "reproduce": (("--only=quick",), "--seed=0", "--seed=1"),
    "train": (
        (
            "ppo",
            "--scenario=paper-tiny",
            "--steps=32",
            "--no-references",
            "--overwrite",
            *(f"--set={x}" for x in TRAIN),
        ),
        "--seed=0",
        "--seed=1",
    ),
    "replay": (REPLAY, "--slots=1", "--slots=2"),
    "today": ((*EXPORT, "--on=2025-03-01"), "--slots=1", "--slots=2"),
    "fit": (EXPORT, "--until=2025-03-01", "--until=2025-04-01"),
    "import": ((*EXPORT, "--on=2025-03-01"), "--slots=1", "--slots=2"),
}
OUT = {"fit": "out/model.toml", "import": "out/scenario.toml"}
SEPARATE_FILES = ("reproduce", "today", "fit")  # each can be read alone, so a kill may fall between their renames


def test_every_command_with_out_is_here():
    commands = typer.main.get_command(app).commands
    assert CASES.keys() == {name for name, each in commands.items() if any("--out" in p.opts for p in each.params)}


def results_in(folder):
    """The files that a user reads, as the next command finds them."""
    finish_renames(folder)
    paths = {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}
    shown = [path for path in paths if not any(part.startswith((".", "unfinished-")) for part in path.parts)]
    return {path.as_posix(): (folder / path).read_bytes() for path in shown}


def before_each(monkeypatch, calls, do):
    """Have ``do`` happen just before each of those calls of ``os`` that a command makes."""
    is_busy = []

    def intercepted(call):
        def intercept(*arguments, **keywords):
            if not is_busy:
                is_busy.append(True)
                try:
                    do()
                finally:
                    is_busy.clear()
            return call(*arguments, **keywords)

        return intercept

    for name in calls:
        monkeypatch.setattr(os, name, intercepted(getattr(os, name)))


def quick_experiment(request):
    from matplotlib.figure import Figure

    yield Plot("blank", Figure(figsize=(1 + request.seed, 1)))


def drafts():
    return [path for path in Path("out").rglob(".*.tmp") if path.is_file()]


@pytest.mark.slow
@pytest.mark.parametrize("command", CASES)
def test_the_old_result_stays_whole_until_the_new_one_is(command, cli, monkeypatch):
    if command == "train":
        pytest.importorskip("stable_baselines3")
        monkeypatch.setattr("crowdfund_agents.task._PROBE_STEPS", 20)
        monkeypatch.setattr("crowdfund_agents.training.draw_curve", lambda summary: repr(summary).encode())
    if command == "reproduce":
        monkeypatch.setattr("crowdfund_env.harness.plugins.hook", lambda name, env: {"quick": quick_experiment})
    arguments, old_way, new_way = CASES[command]
    out = Path("out")

    def run(way):
        return cli(command, *arguments, way, "--out", OUT.get(command, out))

    def start_from(folder):
        shutil.rmtree(out)
        shutil.copytree(folder, out)

    done = run(old_way)
    assert done.returncode == 0, done.stderr
    old = results_in(shutil.copytree(out, Path("old")))

    # A kill leaves the folder as it stood, so a copy from before each change stands for a kill at that moment.
    kills, writes, states = [], [], []

    def copy_if_changed():
        state = {(path, path.stat().st_ino) for path in out.rglob("*") if "unfinished-batches" not in path.parts}
        if state not in states:
            states.append(state)
            kills.append(shutil.copytree(out, Path(f"kill-{len(kills)}")))

    with monkeypatch.context() as patch:
        before_each(patch, ["fsync"], lambda: writes.extend(drafts()[:1]))
        before_each(patch, ["replace", "rename", "unlink", "rmdir"], copy_if_changed)
        assert run(new_way).returncode == 0
    new = results_in(out)
    assert kills and writes and new != old and not drafts()
    for killed in kills:
        left = results_in(shutil.copytree(killed, Path(f"{killed}-read")))
        if command in SEPARATE_FILES:
            assert old.keys() <= left.keys() and all(left[name] in (old.get(name), new[name]) for name in left)
        else:
            assert left in (old, new), killed

    # The disk fills at the last write, when the most has been done.
    start_from("old")
    room = iter(range(len(writes) - 1))

    def fill():
        if drafts() and next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        before_each(patch, ["fsync"], fill)
        done = run(new_way)
    assert done.returncode == 2 and "error: out" in done.stderr and "No space left" in done.stderr
    assert results_in(out) == old and not drafts()

    start_from(kills[len(kills) * 2 // 3])
    assert run(new_way).returncode == 0
    assert {name for name in results_in(out) if "tfevents" not in name} == {
        name for name in new if "tfevents" not in name
    }


def test_writes_and_removals_wait_for_the_end_of_their_block(tmp_path):
    for name in ("kept", "gone"):
        write_atomic(tmp_path / name, "old")
    with pytest.raises(KeyboardInterrupt), all_or_nothing(tmp_path):
        write_atomic(tmp_path / "kept", "new")
        remove(tmp_path / "gone")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept": "old", "gone": "old"}
    with all_or_nothing(tmp_path):
        write_atomic(tmp_path / "kept", "new")
        remove(tmp_path / "gone")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept": "new"}


def test_a_journal_moves_nothing_outside_its_folder(tmp_path):
    (tmp_path / "mine").write_text("notes")
    write_atomic(tmp_path / "run/.renames.json", '{"format": 1, "renames": [["../mine", "theirs"]]}')
    with pytest.raises(InputError, match="outside its folder"):
        finish_renames(tmp_path / "run")
    assert (tmp_path / "mine").exists()
