"""Today's page: one HTML file that needs nothing else."""

import datetime
import re
from pathlib import Path

from markupsafe import Markup, escape

from ....core.display.pages import page_environment
from ....core.display.text import printable
from .. import wording
from ..briefing import POLICY, Briefing
from . import charts

_RUNNERS_UP = 3
_CODE = re.compile(r"`(crowdpromo [a-z -]+)`|(--[a-z-]{2,20})")


def render_page(briefing: Briefing) -> str:
    pages = page_environment(Path(__file__).parent)
    pages.filters["with_code"] = _with_code
    waiting = [campaign for campaign in briefing.campaigns if not (campaign.slot or campaign.barred)]
    return pages.get_template("page.html").render(
        briefing=briefing,
        currency=briefing.currency,
        policy=POLICY,
        runners_up=[campaign for campaign in waiting if campaign.gain > 0][:_RUNNERS_UP],
        words=wording,
        charts=charts,
        long_date=_long_date,
    )


def _with_code(text: str) -> Markup:
    """Set flags and commands as code, so that no line breaks inside one."""
    return Markup(_CODE.sub(lambda found: f"<code>{found[1] or found[2]}</code>", str(escape(printable(text)))))


def _long_date(text: str) -> str:
    date = datetime.date.fromisoformat(text)
    return f"{date.day} {date:%B %Y}"
