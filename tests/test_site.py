"""The site, built strictly: a broken link or anchor, or a page that is not in the menu, fails."""

import json
import subprocess
import sys

import pytest

import crowdfund_env


@pytest.mark.slow
def test_the_site_builds_with_all_its_parts(root, tmp_path):
    pytest.importorskip("mkdocs")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr

    index = json.loads((tmp_path / "search/search_index.json").read_text(encoding="utf-8"))
    found = {entry["location"]: entry["text"] for entry in index["docs"]}
    assert "each later pledge" in found["promo.html#rewards"]
    assert "--pin" in found["commands.html#today"]
    in_reference = {location.rpartition(".")[2] for location in found if location.startswith("reference/")}
    assert {*crowdfund_env.__all__, "today", "EntityPolicy", "TightShelves", "get_state"} <= in_reference
    assert (tmp_path / "source/examples/sb3_ppo.py.html").exists()
