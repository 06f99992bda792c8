"""The types and docstrings of the public calls."""

import inspect
import subprocess
import sys

import pytest

import crowdfund_env
from crowdfund_env import Policy, Result

CALLS = [call for name in crowdfund_env.__all__ if inspect.isfunction(call := getattr(crowdfund_env, name))]


@pytest.mark.parametrize("call", [*CALLS, Policy.act, Policy.act_one, Result.minus], ids=lambda call: call.__name__)
def test_the_docstring_explains_every_argument(call):
    headings = [f"{name}:" for name in inspect.signature(call).parameters if name != "self"]
    assert [heading for heading in ("Args:", *headings, "Returns:", "Raises:") if heading not in call.__doc__] == []


@pytest.mark.slow
def test_mypy_accepts_a_user_s_program_and_rejects_its_mistakes(root):
    """It shares the cache of the project's own run of mypy, without which it takes half a minute."""
    pytest.importorskip("mypy")
    command = [sys.executable, "-m", "mypy", "tests/harness/typed_program.py"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert "1 source file" in done.stdout, done.stdout + done.stderr
    assert [line for line in done.stdout.splitlines() if "typed_program.py" in line] == []
