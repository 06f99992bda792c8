"""The two disk caches: solved scenarios and compiled kernels."""

import functools
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from crowdfund_env import InputError, Scenario, Solution, load_scenario, solve
from crowdfund_env.core.storage import code_hash as installed
from crowdfund_env.core.storage.cache import cached
from crowdfund_env.core.storage.files import write_atomic


@pytest.fixture
def solves(tmp_path, monkeypatch):
    """The horizons that a stand-in solver has been asked about."""
    calls = []

    def solver(scenario):
        calls.append(scenario.horizon)
        return Solution(None, scenario.horizon, "counted")

    monkeypatch.setenv("CROWDPROMO_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("crowdfund_env.harness.reference.hook", lambda name, env: solver)
    monkeypatch.setattr("crowdfund_env.harness.reference.hook_target", lambda name, env: None)
    return calls


def test_solutions_are_cached_by_content(solves):
    scenario = load_scenario("paper-tiny")
    assert solve(scenario) == solve(scenario.replace(name="twin")) == Solution(None, 12, "counted")
    solve(scenario.replace(horizon=9))
    solve(scenario, cache=False)
    assert solves == [12, 9, 12]


def test_a_changed_default_is_solved_again(solves):
    class Upgraded(Scenario):
        slots: int = 2

    scenario = load_scenario("paper-tiny")
    upgraded = Upgraded.from_dict(scenario.to_dict())
    assert upgraded.digest() == scenario.digest()
    Upgraded.__module__ = Scenario.__module__
    solve(scenario)
    solve(upgraded)
    assert solves == [12, 12]


@pytest.mark.parametrize("file", ["solver.py", "deep/defaults.py", "deep/table.toml"])
def test_a_result_is_kept_only_for_the_code_that_made_it(tmp_path, monkeypatch, file):
    def value(fresh):
        return cached("key", lambda: {"value": np.array(fresh)}, "a_package.solver")["value"]

    for name in ("__init__.py", "solver.py", "deep/defaults.py", "deep/table.toml"):
        write_atomic(tmp_path / "a_package" / name, "")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("CROWDPROMO_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(installed, "_snapshot", new_process := functools.cache(installed._Snapshot))
    assert [value(1), value(2)] == [1, 1]
    (tmp_path / "a_package" / file).write_text("# edited")
    new_process.cache_clear()
    assert [value(3), value(4)] == [3, 3]

    # A process that reads the file after a further edit runs neither version, so it neither uses nor keeps a result.
    (tmp_path / "a_package" / file).write_text("# edited again")
    os.utime(tmp_path / "a_package" / file, (0, 0))
    monkeypatch.setitem(sys.modules, "a_package.read", SimpleNamespace(__file__=str(tmp_path / "a_package" / file)))
    assert [value(5), value(6)] == [5, 6]


def test_high_effort_serves_later_calls(solves, monkeypatch):
    solvers = {"solve": lambda _: Solution(None, 9, "quick"), "solve_hard": lambda _: Solution(None, 8, "hard")}
    monkeypatch.setattr("crowdfund_env.harness.reference.hook", lambda name, env: solvers[name])
    monkeypatch.setattr("crowdfund_env.harness.reference.hook_target", lambda name, env: name in solvers)
    calls = [{}, {"effort": "high"}, {}, {"cache": False}]
    assert [solve("paper-tiny", **options).method for options in calls] == ["quick", "hard", "hard", "quick"]
    with pytest.raises(InputError, match="did you mean 'high'"):
        solve(effort="hihg")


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


KERNEL = (
    "from crowdfund_env.core.compilation.jit import kernel\n{imports}\n@kernel()\ndef {name}():\n    return {value}\n"
)


@pytest.mark.slow
def test_an_edited_callee_is_compiled_again(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL.format(imports="from inner import g", name="f", value="g()"))
    printed = []
    for value in (1, 1, 2):
        (tmp_path / "inner.py").write_text(KERNEL.format(imports="", name="g", value=value))
        printed.append(run("from outer import f; print(f(), len(f.stats.cache_hits))", tmp_path))
    assert printed == ["1 0", "1 1", "2 0"]


@pytest.mark.slow
def test_kernels_compile_where_nothing_is_writable(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL.format(imports="", name="f", value=5))
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # unlike permissions, a file in the way stops root too
    code = "from outer import f; print(f(), f.stats.cache_path)"
    assert run(code, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "5 None"
