"""benchmarks/ and scripts/ are too slow to run here, so at least what they import from the project must exist."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted([*ROOT.glob("benchmarks/**/*.py"), *ROOT.glob("scripts/*.py")])
OURS = {"crowdfund_env", "crowdfund_baselines", "crowdfund_agents", *(script.stem for script in SCRIPTS)}


def our_imports(script):
    """Those inside functions too. Other libraries are left out, since the peers are large and need not be installed."""
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None) or node.names[0].name
            if module.partition(".")[0] in OURS:
                yield ast.unparse(node)


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_a_script_finds_all_that_it_imports_from_the_project(script, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    for statement in our_imports(script):
        exec(statement, {})
