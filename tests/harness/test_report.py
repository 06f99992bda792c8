"""The report, in a real browser."""

from pathlib import Path

import pytest

from crowdfund_env.harness.leaderboard.board import ExtraChart
from crowdfund_env.harness.leaderboard.report.charts import extra_scatters
from crowdfund_env.harness.plugins import policy_entries
from crowdfund_env.registration import ENVS


@pytest.fixture
def page(board, tab):
    board("--out", "run", "--scenario", "paper-tiny-2", policies=("ssf", "none", "ip", "lsf", "random"))
    tab.requests, tab.errors = [], []
    tab.on("request", lambda request: tab.requests.append(request.url))
    tab.on("pageerror", lambda error: tab.errors.append(error))
    tab.goto(Path("run/report.html").resolve().as_uri())
    return tab


@pytest.mark.slow
def test_the_page_sorts_fits_a_phone_and_needs_nothing_else(page):
    table = page.locator("table").first

    def column(number):
        return table.locator(f"tbody td:nth-child({number})").all_inner_texts()

    ranked = column(2)
    assert (ranked[0], ranked[-1]) == ("ip", "none")
    table.get_by_role("button", name="policy").click()
    assert column(2) == sorted(ranked)
    table.get_by_role("button", name="vs ip").click()
    assert column(2) == ranked[::-1]
    table.get_by_role("button", name="vs ip").click()
    assert column(2) == ranked

    assert table.locator("tbody tr").first.inner_text().endswith("index\tIndex policy")
    leaders = page.locator("#scenario-1 .leading figcaption strong").all_inner_texts()
    best_rule = next(name for name in ranked if name in ("ssf", "lsf"))
    assert sorted(leaders) == sorted(["ip", best_rule, "random"])
    assert page.locator("#scenario-1 figure").count() == len(ranked)

    assert page.locator(".heat").count() == 10 and page.locator(".point").count() == 10
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert all(chart.bounding_box()["width"] <= 360 for chart in page.locator(".scatter:visible").all())
    assert page.locator(".glossary table").bounding_box()["width"] <= 360
    assert (page.requests, page.errors) == ([page.url], [])


def test_a_trade_off_is_drawn_in_proportion():
    points = [("<a>", 0, 10), ("b", 5, 30), ("c", 10, 20)]
    chart = ExtraChart(title="Trade", x_title="money", y_title="funded", points=points, line=[0, 1])
    (drawn,) = extra_scatters([chart])
    b, c, a = drawn["points"]
    assert [point["name"] for point in (a, b, c)] == ["<a>", "b", "c"]
    assert (b["x"], c["y"]) == pytest.approx(((a["x"] + c["x"]) / 2, (a["y"] + b["y"]) / 2), abs=0.1)
    assert drawn["line"] == f"{a['x']},{a['y']} {b['x']},{b['y']}"


@pytest.mark.parametrize("env", ENVS)
def test_every_shipped_policy_has_a_kind(env):
    kinds = {"baseline", "rule", "index", "planning", "exact", "learnt"}
    assert [name for name, entry in policy_entries(env).items() if entry.kind not in kinds] == []


def test_the_terminal_spells_out_the_names(cli):
    done = cli("leaderboard", "--scenario", "paper-tiny", "--policy", "ssf", "--episodes", 20)
    assert "Rule: ssf (Smallest shortfall first)." in done.stdout
