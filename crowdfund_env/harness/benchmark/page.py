"""One self-contained page for a benchmark's result."""

from pathlib import Path

from ..leaderboard.report import page_template
from . import tables
from .scorecard import Scorecard


def render_page(card: Scorecard) -> str:
    sections = [
        {
            "table": tables.track_table(card, track),
            "failures": tables.failures(card, track),
            "remarks": tables.remarks(card, track),
        }
        for track in tables.played_tracks(card)
    ]
    template = page_template(Path(__file__).with_name("benchmark.html"))
    return template.render(card=card, meaning=tables.MEANING, overall=tables.overall_table(card), sections=sections)
