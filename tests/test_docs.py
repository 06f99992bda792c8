"""Runs the manual's code: every Python block and `crowdpromo` command not marked `<!-- not run -->`."""

import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import gymnasium as gym
import pytest

from crowdfund_env import load_scenario
from crowdfund_env.registration import ENVS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\n+)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def steps(page):
    for skipped, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if not skipped and language == "python":
            yield language, text
        elif not skipped and language == "sh":
            lines = text.replace("\\\n", " ").splitlines()
            yield from ((language, line) for line in lines if line.startswith("crowdpromo "))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
def test_the_code_runs(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "__main__"}
    for language, text in steps(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        else:
            done = cli(*shlex.split(text, comments=True)[1:])
            assert done.returncode == 0, f"{text}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8")


@pytest.mark.parametrize("env_id", ENVS)
def test_an_envs_docstring_and_page_are_true(env_id, tmp_path):
    env = gym.make(env_id).unwrapped
    docstring = inspect.getdoc(env)
    exec(BLOCK.search(docstring)[3], {})
    assert f"`{type(env.action_space).__name__}" in docstring
    assert f'`scenario="{env.scenario.name}"`' in docstring
    own_options = set(env.family.simulator.option_names()) - set(inspect.signature(type(env)).parameters)
    assert [option for option in own_options if f"- `{option}=" not in docstring] == []

    family = type(env).__module__.split(".")[1]
    page = ROOT / "docs" / ("scenarios.md" if family == "promo" else f"{family}.md")
    for _, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "toml":
            (tmp_path / "shown.toml").write_text(text, encoding="utf-8")
            assert load_scenario(tmp_path / "shown.toml", env_id).env_id == env_id


@pytest.mark.slow
def test_the_readmes_tables_are_the_stored_results():
    refreshed = runpy.run_path(str(ROOT / "scripts/readme_tables.py"))["refreshed"]
    readme = PAGES[0].read_text(encoding="utf-8")
    assert readme == refreshed(readme), "run: python scripts/readme_tables.py"


def test_the_example_policy_is_ranked(capsys):
    runpy.run_path(str(ROOT / "examples/my_policy.py"), run_name="__main__")
    assert "Result('LargestInReach' on 'paper-j3-t875'" in capsys.readouterr().out
