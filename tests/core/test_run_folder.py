"""One process at a time in a run's folder, and no trace of the lock afterwards."""

import errno
import subprocess
import sys

import pytest

from crowdfund_env import InputError
from crowdfund_env.core.storage.run_folder import RunFolder, RunKind

KIND = RunKind("train", 1, (), (), dict)

HOLD = """
import pathlib, sys
from crowdfund_env.core.storage.run_folder import RunFolder
with RunFolder(pathlib.Path(sys.argv[1]), None).locked():
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.slow
def test_another_process_keeps_us_out_until_it_is_killed(tmp_path):
    folder = RunFolder(tmp_path, KIND)
    with subprocess.Popen(
        [sys.executable, "-c", HOLD, tmp_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        with pytest.raises(InputError, match="in use by another run"), folder.locked():
            pass
        other.kill()
    with folder.locked():
        pass
    assert not list(tmp_path.iterdir())


def test_a_new_folder_stays_only_if_something_was_saved(tmp_path):
    folder = RunFolder(tmp_path / "run", KIND)
    with folder.locked():
        assert folder.path.is_dir()
    assert not folder.path.exists()
    with folder.locked():
        folder.claim({})
    assert [path.name for path in folder.path.iterdir()] == ["run.json"]


@pytest.mark.filterwarnings("ignore:flock not supported")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_does_not_stop_a_run(tmp_path, monkeypatch, code):
    def refuse(descriptor, operation):
        raise OSError(code, "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    folder = RunFolder(tmp_path, KIND)
    with folder.locked():
        folder.claim({})
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]
