"""The two disk caches: solved scenarios and compiled kernels."""

import os
import subprocess
import sys

import numpy as np
import pytest

from crowdfund_env import Solution, load_scenario, solve
from crowdfund_env.core.cache import cached


@pytest.fixture
def solves(tmp_path, monkeypatch):
    """The horizons that a stand-in solver has been asked about."""
    calls = []

    def solver(scenario):
        calls.append(scenario.horizon)
        return Solution(None, scenario.horizon, "counted")

    monkeypatch.setenv("CROWDPROMO_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("crowdfund_env.harness.reference.hook", lambda name, env: solver)
    return calls


def test_solutions_are_cached_by_content(solves):
    scenario = load_scenario("paper-tiny")
    assert solve(scenario) == solve(scenario.replace(name="twin")) == Solution(None, 12, "counted")
    solve(scenario.replace(horizon=9))
    solve(scenario, cache=False)
    assert solves == [12, 9, 12]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:90] + b"?" + data[91:]]
)
def test_a_damaged_cache_costs_only_time(solves, tmp_path, damage):
    first = solve("paper-tiny")
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert solve("paper-tiny") == solve("paper-tiny") == first and solves == [12, 12]


def test_an_unwritable_cache_costs_only_time(solves, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert cached("key", lambda: {"a": np.arange(3)}, "crowdfund_env")["a"].tolist() == [0, 1, 2]


def run(code, folder, **environment):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | environment
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


KERNEL = "from crowdfund_env.core.jit import kernel\n{imports}\n@kernel()\ndef {name}():\n    return {value}\n"


def test_an_edited_callee_is_compiled_again(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL.format(imports="from inner import g", name="f", value="g()"))
    printed = []
    for value in (1, 1, 2):
        (tmp_path / "inner.py").write_text(KERNEL.format(imports="", name="g", value=value))
        printed.append(run("from outer import f; print(f(), len(f.stats.cache_hits))", tmp_path))
    assert printed == ["1 0", "1 1", "2 0"]


def test_kernels_compile_where_nothing_is_writable(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL.format(imports="", name="f", value=5))
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # unlike permissions, a file in the way stops root too
    code = "from outer import f; print(f(), f.stats.cache_path)"
    assert run(code, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "5 None"
