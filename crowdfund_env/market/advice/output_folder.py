"""The folder that ``today`` writes: the page, the CSV and the promotion calendar."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import filelock

from ...core.display.text import spreadsheet_text
from ...core.errors import InputError
from ...core.storage.files import all_or_nothing, write_atomic
from ..exports.records import Projects
from ..exports.remarks import unheard
from .briefing import Briefing, LiveCampaign
from .calendar import PromotionCalendar, Recorded, csv_bytes, last_good_copy
from .page import render_page

_LOCK_TIMEOUT = 60  # seconds; another run holds the lock only while it writes


class OutputFolder:
    def __init__(self, path: Path, inputs: Iterable[object] = ()) -> None:
        """Raise an InputError if ``path`` is a file, or if our files would replace or join one of the ``inputs``."""
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; --out takes the name of a folder")
        self.path = path
        self.page = path / "today.html"
        self.table = path / "today.csv"
        self.calendar = path / "promotions.csv"
        taken = {
            ours.resolve() for ours in (self.page, self.table, self.calendar, last_good_copy(self.calendar), path)
        } | set(path.resolve().parents)
        for source in inputs:
            if isinstance(source, str | PathLike) and Path(source).resolve() in taken:
                raise InputError(f"{source} is an input, and --out {path} would write there; choose another")

    def write(self, briefing: Briefing, projects: Projects) -> Recorded:
        """The calendar is read afresh, so that a run beside this one loses no day. A dry run leaves it alone."""
        page = render_page(briefing)
        rows = [_row(briefing, campaign) for campaign in briefing.campaigns]
        recorded = Recorded.UNCHANGED
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            with filelock.FileLock(self.path / ".lock", timeout=_LOCK_TIMEOUT), unheard(), all_or_nothing():
                if not briefing.dry_run:
                    recorded = PromotionCalendar(self.calendar, projects).record(briefing.date, briefing.campaigns)
                write_atomic(self.table, csv_bytes(list(rows[0]), rows))
                write_atomic(self.page, page)
        except filelock.Timeout:
            raise InputError(f"{self.path}: another run is still writing there; try again when it ends") from None
        return recorded


def _row(briefing: Briefing, campaign: LiveCampaign) -> dict[str, object]:
    return {
        "date": briefing.date,
        "slot": campaign.slot,
        "id": spreadsheet_text(campaign.id),
        "name": spreadsheet_text(campaign.name),
        "category": spreadsheet_text(campaign.category),
        "currency": spreadsheet_text(briefing.currency),
        "goal": round(campaign.goal, 2),
        "goal_estimated": int(campaign.goal_estimated),
        "raised": round(campaign.raised, 2),
        "raised_estimated": int(campaign.raised_estimated),
        "pledges": campaign.pledges,
        "days_left": campaign.days_left,
        "chance_without": round(campaign.chance_without, 3),
        "chance_with": round(campaign.chance_with, 3),
        "gain": round(campaign.gain, 4 if briefing.objective == "funded" else 2) + 0.0,
        "basis": campaign.basis,
        "barred": campaign.barred,
        "why": spreadsheet_text(" ".join(campaign.reasons + campaign.cautions)),
        "days_in_a_row": campaign.days_in_a_row,
        "url": spreadsheet_text(campaign.url),
    }
