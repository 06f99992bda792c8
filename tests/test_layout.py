"""The package's shape: what is public, what imports what, and what start-up loads."""

import importlib
import json
import re
import subprocess
import sys

import pytest

from crowdfund_env.registration import ENVS


def test_public_names_are_those_in_the_manual(root):
    rows = re.findall(r"^\| `(crowdfund_[\w.]+)` \|(.*)\|$", (root / "docs/api.md").read_text(), re.MULTILINE)
    assert len(rows) > 2
    for package, names in rows:
        module = importlib.import_module(package)
        assert sorted(module.__all__) == sorted(re.findall(r"`(\w+)`", names))
        assert all(getattr(module, name) is not None for name in module.__all__)


def test_imports_run_one_way(root):
    pattern = re.compile(r"^\s*(from|import) crowdfund_(baselines|agents)", re.MULTILINE)
    assert [path for path in (root / "crowdfund_env").rglob("*.py") if pattern.search(path.read_text())] == []


@pytest.mark.slow
@pytest.mark.parametrize("module", ["crowdfund_env.cli", "crowdfund_baselines", "crowdfund_agents"])
def test_start_up_imports_nothing_heavy(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "scipy", "pydantic", "matplotlib", "pandas", "torch", "distributed"} & set(loaded)


def test_list_names_every_env(cli):
    listed = json.loads(cli("list", "--json").stdout)["envs"]
    assert [entry["env"] for entry in listed] == ENVS
    assert all("random" in entry["policies"] and entry["default_scenario"] in entry["scenarios"] for entry in listed)
    assert "paper-j3-t875 (default)" in cli("list").stdout
