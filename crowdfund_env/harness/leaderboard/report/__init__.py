"""One self-contained page for a leaderboard."""

from pathlib import Path

import jinja2

from ....core.display.pages import page_environment
from ....core.display.text import shorten
from .. import tables
from ..board import Board
from . import charts

_METRIC_COLUMNS = 10


def render_report(board: Board) -> str:
    results = board.results
    sections = [
        {
            "name": scenario.name,
            "description": str(scenario.content.get("description", "")),
            "ranking": tables.explained_ranking(results, scenario),
            "remarks": tables.remarks(results, scenario),
            "failures": tables.failures(results, scenario),
            "metrics": tables.metric_tables(results, scenario, _METRIC_COLUMNS),
            "scatter": charts.cost_scatter(results, scenario),
            "trade_offs": charts.extra_scatters(charts.trade_off_charts(results, scenario)),
            "timelines": charts.timelines(results, scenario),
        }
        for scenario in results.scenarios
    ]
    return page_template(Path(__file__).with_name("page.html")).render(
        results=results,
        summary=tables.summary(results),
        sections=sections,
        aggregate=tables.aggregate_table(results),
        extras=tables.extra_tables(results),
        extra_charts=charts.extra_scatters(results.charts),
        policies=tables.policy_table(results),
        title=results.title or f"{results.env} leaderboard",
        episode_unit=tables.episode_unit(results),
        heat_map=charts.heat_map(board),
    )


def page_template(path: Path) -> jinja2.Template:
    """A page that keeps users' text inert, and may use the styles, script and tables of this folder."""
    pages = page_environment(path.parent, Path(__file__).parent)
    pages.filters["shorten"] = shorten
    return pages.get_template(path.name)
