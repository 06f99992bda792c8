"""Runs the manual's code: every Python block and `crowdpromo` command not marked `<!-- not run -->`."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\n+)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def steps(page):
    for skipped, language, text in BLOCK.findall(page.read_text()):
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
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", BLOCK.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


def test_the_example_policy_is_ranked(capsys):
    runpy.run_path(str(ROOT / "examples/my_policy.py"), run_name="__main__")
    assert "Result('LargestInReach' on 'paper-j3-t875'" in capsys.readouterr().out
