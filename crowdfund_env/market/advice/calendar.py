"""The promotion calendar: a CSV with a row for each pick of each day, and for each candidate that a draw passed over.

It cannot be made again from anything else. So a file that is not understood is never written over, what a spreadsheet
makes of it is read, and a copy of the last good one lies beside it.
"""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from itertools import count
from pathlib import Path

import numpy as np

from ...core.display.text import spreadsheet_text
from ...core.errors import InputError
from ...core.storage.files import write_atomic
from ..exports.records import CALENDAR_FORMAT, CALENDAR_HEADER, REDRAWN, CalendarEntry, Projects, Promotions, day_number
from ..exports.remarks import doubt, some_of
from .briefing import LiveCampaign
from .slots import Basis


class Recorded(Enum):
    """What became of a day's picks."""

    ADDED = auto()
    UNCHANGED = auto()
    REPLACED = auto()
    REDRAWN = auto()  # replaced, and a draw was overruled, so the day no longer counts as a random one
    TOO_LATE = auto()  # the day is past, so its entry stands


class PromotionCalendar:
    def __init__(self, path: Path | None, projects: Projects) -> None:
        """Read the calendar at ``path``, or begin one. If it is empty or gone, its last good copy is read.

        Raises:
            InputError: The file is of a newer format, or is not understood.
        """
        self._path = path
        self._projects = projects
        self._places = {spreadsheet_text(id_): place for place, id_ in enumerate(projects.id)}
        self._header = list(CALENDAR_HEADER)
        self._entries: list[CalendarEntry] = []
        self._superseded: list[CalendarEntry] = []  # the copy, where it has entries that the calendar has lost
        if path:
            self._read(path)

    def before(self, day: int) -> Promotions:
        """The entries for earlier days. Those that match no campaign are counted in a warning."""
        entries = [entry for entry in self._entries if entry["campaign_id"] in self._places]
        promotions = Promotions(
            project=np.array([self._places[entry["campaign_id"]] for entry in entries], np.int64),
            day=np.array([day_number(entry["date"], "date") for entry in entries], np.int64),
            promoted=np.array([entry["promoted"] == "1" for entry in entries], bool),
            chance=np.array([np.nan if entry["how"] == REDRAWN else float(entry["chance"]) for entry in entries]),
        )
        if unmatched := [entry["campaign_id"] for entry in self._entries if entry["campaign_id"] not in self._places]:
            doubt(
                f"{self._path}: {len(unmatched):,} of its {len(self._entries):,} rows match no campaign in the table, "
                f"so they are kept but not used: {some_of(list(dict.fromkeys(unmatched)), 3)}"
            )
        own = self._projects[promotions.project]
        is_live = (own.start <= promotions.day) & (promotions.day <= own.deadline)
        if astray := int((~is_live).sum()):
            doubt(
                f"{self._path}: {astray:,} of its rows fall on days when their campaign was not live, and are not used"
            )
        return promotions[is_live & (promotions.day < day)]

    def record(self, date: str, campaigns: Iterable[LiveCampaign]) -> Recorded:
        """Make these picks the one entry for ``date``, and save the file and its copy."""
        new = [_entry(date, campaign) for campaign in campaigns if campaign.slot_chance > 0]
        old = [entry for entry in self._entries if entry["date"] == date]
        outcome = Recorded.REPLACED if old else Recorded.ADDED
        if old and _choices(old) == _choices(new):
            outcome, new = Recorded.UNCHANGED, old
        elif old and any(entry["date"] > date for entry in self._entries) and (_has_pin(old) or not _has_pin(new)):
            outcome, new = Recorded.TOO_LATE, old  # only a pin says that the rule's picks were not what ran
        elif _overrules_a_draw(old, new):
            outcome, new = Recorded.REDRAWN, [entry | {"how": REDRAWN} for entry in new]
        others = [entry for entry in self._entries if entry["date"] != date]
        self._entries = sorted(others + new, key=lambda entry: entry["date"])
        self._save()
        return outcome

    def _save(self) -> None:
        assert self._path is not None
        if self._superseded:
            write_atomic(_unused_name(self._path), csv_bytes(list(self._superseded[0]), self._superseded))
        content = csv_bytes(self._header, self._entries)
        write_atomic(self._path, content)
        write_atomic(last_good_copy(self._path), content)

    def _read(self, path: Path) -> None:
        from .calendar_file import read_calendar  # it needs the data extra

        copy = last_good_copy(path)
        try:
            header, saved = read_calendar(copy, self._projects, ())
        except InputError:
            header, saved = self._header, []  # the calendar itself may be sound
        try:
            self._header, self._entries = read_calendar(path, self._projects, saved)
        except InputError as error:
            way_back = f"put {copy.name}, its last good copy, in its place" if saved else "choose another --out"
            raise InputError(f"{error}. Nothing was written; mend it, or {way_back}") from None
        if saved and not self._entries:
            self._header, self._entries = header, saved
            doubt(
                f"{path} is empty or gone, so its {len(saved):,} rows are restored from {copy.name}; "
                "to begin again, remove both"
            )
        elif lost := _cells(saved) - _cells(self._entries):
            self._superseded = saved
            doubt(
                f"{path} has lost {len(lost):,} rows since the last run, the first on {min(lost)[0]}; "
                f"if that was not meant, put {_unused_name(path).name}, the calendar as it was, in its place"
            )
        elif not self._entries and path.exists() and not copy.exists():
            doubt(f"{path} is empty, and has no copy to be restored from; any earlier draws are lost")


def last_good_copy(path: Path) -> Path:
    return path.with_suffix(".last-good.csv")


def _unused_name(path: Path) -> Path:
    return next(name for number in count(1) if not (name := path.with_suffix(f".before-edit-{number}.csv")).exists())


def _cells(entries: Iterable[CalendarEntry]) -> set[tuple[str, str]]:
    return {(entry["date"], entry["campaign_id"]) for entry in entries}


def _has_pin(entries: Iterable[CalendarEntry]) -> bool:
    return any(entry["how"] == Basis.PINNED for entry in entries)


def _entry(date: str, campaign: LiveCampaign) -> CalendarEntry:
    return {
        "format": str(CALENDAR_FORMAT),
        "date": date,
        "campaign_id": spreadsheet_text(campaign.id),
        "name": spreadsheet_text(campaign.name),
        "promoted": "1" if campaign.slot else "0",
        "chance": f"{campaign.slot_chance:.10g}",
        "how": campaign.basis or "passed over",
    }


def _choices(entries: Iterable[CalendarEntry]) -> set[tuple[str, str, float]]:
    return {(entry["campaign_id"], entry["promoted"], float(entry["chance"])) for entry in entries}


def _overrules_a_draw(old: Sequence[CalendarEntry], new: Sequence[CalendarEntry]) -> bool:
    """Drawing until one likes the result is no draw. Nor is dropping its winner, or pinning a loser."""
    now = {entry["campaign_id"] for entry in new if entry["promoted"] == "1"}
    changed = (
        float(entry["chance"]) < 1 and (entry["promoted"] == "1") != (entry["campaign_id"] in now) for entry in old
    )
    return any(changed) or any(entry["how"] == REDRAWN for entry in old)


def csv_bytes(header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, header, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
