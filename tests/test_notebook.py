"""The quick start, in a real kernel, and how results show there."""

import re
from html import unescape

import pytest

from crowdfund_env import evaluate, load_scenario


def table_in(text):
    headings, cells = (re.findall(f"<{tag}>(.*?)</{tag}>", text) for tag in ("th", "td"))
    return dict(zip(headings, map(unescape, cells), strict=True))


@pytest.mark.slow
def test_the_quick_start_runs_and_shows_tables(root, sb3, tmp_path):
    nbclient = pytest.importorskip("nbclient")
    notebook = pytest.importorskip("nbformat").read(root / "examples/quickstart.ipynb", as_version=4)
    (parameters,) = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    parameters.source = "%matplotlib inline\nSTEPS = 16_384"
    nbclient.execute(notebook, cwd=tmp_path)

    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    rule, agent, solution, gain, *scores = [table_in(data["text/html"]) for data in shown if "text/html" in data]
    assert [row["policy"] for row in (rule, agent, *scores)] == ["BestSeller", "PPO"] * 2
    assert float(gain["difference"]) == pytest.approx(float(agent["mean"]) - float(rule["mean"]), abs=0.01)
    assert float(rule["mean"]) < float(solution["optimum"])
    assert all(20 < float(row["score"]) < 100 for row in scores)
    assert {"image/gif", "image/png"} <= {kind for data in shown for kind in data}


def test_a_name_stays_text_in_a_table():
    name = "<script>$x$ & y"
    text = evaluate("none", load_scenario("paper-tiny").replace(name=name), episodes=4)._repr_html_()
    assert "<script>" not in text and table_in(text)["scenario"] == name
