"""The promotion calendar: a CSV with a row for each pick of each day, and for each candidate that a draw passed over.

It cannot be made again from anything else, so a file that is not understood is never written over.
"""

import csv
import datetime
import io
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from pathlib import Path

import numpy as np

from ...core.display.text import spreadsheet_text
from ...core.errors import InputError
from ...core.storage.files import read_text, write_atomic
from ..exports.records import CALENDAR_FORMAT, REDRAWN, Projects, Promotions, check_calendar_format, day_number
from .briefing import LiveCampaign

MAX_BYTES = 2**28
_HEADER = ("format", "date", "campaign_id", "name", "promoted", "chance", "how")

Entry = dict[str, str]  # a row as it stands in the file, with any columns that a user has added


class Recorded(Enum):
    """What became of a day's picks."""

    ADDED = auto()
    UNCHANGED = auto()
    REPLACED = auto()
    REDRAWN = auto()  # replaced, and a draw was overruled, so the day no longer counts as a random one
    TOO_LATE = auto()  # the day is past, so its first entry stands


class PromotionCalendar:
    def __init__(self, path: Path | None) -> None:
        """Read the calendar at ``path``, or begin one.

        Raises:
            InputError: The file is of a newer format, or is not as we wrote it.
        """
        self._path = path
        self._header = list(_HEADER)
        self._entries: list[Entry] = []
        if path and path.exists():
            self._read(path)

    def before(self, day: int, projects: Projects) -> Promotions:
        """The entries for earlier days, of those campaigns that are in ``projects``."""
        places = {spreadsheet_text(id_): place for place, id_ in enumerate(projects.id)}
        entries = [entry for entry in self._entries if entry["campaign_id"] in places]
        promotions = Promotions(
            project=np.array([places[entry["campaign_id"]] for entry in entries], np.int64),
            day=np.array([day_number(entry["date"], "date") for entry in entries], np.int64),
            promoted=np.array([entry["promoted"] == "1" for entry in entries], bool),
            chance=np.array([np.nan if entry["how"] == REDRAWN else float(entry["chance"]) for entry in entries]),
        )
        own = projects[promotions.project]
        return promotions[(own.start <= promotions.day) & (promotions.day <= np.minimum(own.deadline, day - 1))]

    def record(self, date: str, campaigns: Iterable[LiveCampaign]) -> Recorded:
        """Make these picks the one entry for ``date``, and save the file."""
        assert self._path is not None
        new = [_entry(date, campaign) for campaign in campaigns if campaign.slot_chance > 0]
        old = [entry for entry in self._entries if entry["date"] == date]
        if old and _choices(old) == _choices(new):
            return Recorded.UNCHANGED
        if old and any(entry["date"] > date for entry in self._entries):
            return Recorded.TOO_LATE
        outcome = Recorded.REPLACED if old else Recorded.ADDED
        if _overrules_a_draw(old, new):
            outcome = Recorded.REDRAWN
            new = [entry | {"how": REDRAWN} for entry in new]
        others = [entry for entry in self._entries if entry["date"] != date]
        self._entries = sorted(others + new, key=lambda entry: entry["date"])
        write_atomic(self._path, csv_bytes(self._header, self._entries))
        return outcome

    def _read(self, path: Path) -> None:
        reader = csv.DictReader(io.StringIO(read_text(path, MAX_BYTES)), restval="", strict=True)
        try:
            self._header = list(reader.fieldnames or _HEADER)
            for entry in reader:
                check_calendar_format(str(path), int(entry["format"]))
                _check(entry)
                self._entries.append(entry)
            if not set(_HEADER) <= set(self._header) or len(set(self._header)) < len(self._header):
                raise ValueError
        except InputError:
            raise
        except (csv.Error, KeyError, ValueError):
            raise InputError(
                f"{self._path}: line {reader.line_num} is not as `crowdpromo today` writes a promotion calendar, so "
                f"nothing was written; mend it (the columns are {','.join(_HEADER)}), or choose another --out"
            ) from None


def _check(entry: Entry) -> None:
    """Raise a ValueError or a KeyError unless ``entry`` is one of ours."""
    well_formed = (
        None not in entry  # the key of cells beyond the header
        and int(entry["format"]) >= 1
        and datetime.date.fromisoformat(entry["date"]).isoformat() == entry["date"]
        and entry["promoted"] in ("0", "1")
        and 0 <= float(entry["chance"]) <= 1
    )
    if not well_formed:
        raise ValueError


def _entry(date: str, campaign: LiveCampaign) -> Entry:
    return {
        "format": str(CALENDAR_FORMAT),
        "date": date,
        "campaign_id": spreadsheet_text(campaign.id),
        "name": spreadsheet_text(campaign.name),
        "promoted": "1" if campaign.slot else "0",
        "chance": f"{campaign.slot_chance:.10g}",
        "how": campaign.basis or "passed over",
    }


def _choices(entries: Iterable[Entry]) -> set[tuple[str, str, float]]:
    return {(entry["campaign_id"], entry["promoted"], float(entry["chance"])) for entry in entries}


def _overrules_a_draw(old: Sequence[Entry], new: Sequence[Entry]) -> bool:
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
