"""Reading the promotion calendar, as we write it or as a spreadsheet saves it again."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from ...core.display.text import spreadsheet_text
from ...core.errors import InputError
from ...core.storage.files import read_bytes
from ...core.types import Floats
from ..exports.amounts import spelt_value
from ..exports.dates import read_days
from ..exports.files.cells import Rows, clean
from ..exports.files.formats import readings
from ..exports.files.unpacking import FilePart, SizeBudget
from ..exports.records import CALENDAR_HEADER, CalendarEntry, Projects, check_calendar_format, date_of, day_number
from ..exports.remarks import unheard
from ..exports.sheets import Column, Sheet
from ..exports.vocabulary import yes_or_no
from ..exports.word_matching import key, plain_label

MAX_BYTES = 2**28
_HEADER_WITHIN = 20  # lines
_ROUNDED_ID = re.compile(r"\d([.,]\d+)?[eE]\+?\d+")


def read_calendar(
    path: Path, projects: Projects, saved: Sequence[CalendarEntry]
) -> tuple[list[str], list[CalendarEntry]]:
    """Its header and its entries; none if it is missing or empty. ``saved`` entries help to tell day from month.

    Raises:
        InputError: The file is of a newer format, or is not understood.
    """
    data = read_bytes(path, MAX_BYTES) if path.exists() else b""
    if not data.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n,;"):
        return list(CALENDAR_HEADER), []
    with unheard():  # only names depend on the encoding
        header, rows = _table(path, readings(str(path), FilePart("", data), None, SizeBudget(str(path))).values())
    lines = []
    entries = []
    for line, row in rows:
        if "".join(row).strip("\x1a\0\ufeff \t") and _named(row)[: len(header)] != header:
            lines.append(line)
            entries.append(_entry(path, line, header, row))
    if entries:
        _mend_ids(entries, projects)
        _mend_dates(Sheet(str(path), {}, np.array(lines), ()), entries, projects, saved)
    return [name for name in header if name], entries


def _named(row: Sequence[str]) -> list[str]:
    ours = {key(name): name for name in CALENDAR_HEADER}
    return [ours.get(key(cell), cell.strip()) for cell in row]


def _table(path: Path, ways: Iterable[Rows]) -> tuple[list[str], Rows]:
    for rows in ways:
        for _, row in islice(rows, _HEADER_WITHIN):
            names = list(filter(None, _named(row)))
            if set(CALENDAR_HEADER) <= set(names) and len(set(names)) == len(names):
                return _named(row), rows
    raise _not_ours(path, 1)


def _not_ours(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}: line {line} is not as `crowdpromo today` writes a promotion calendar, "
        f"whose columns are {','.join(CALENDAR_HEADER)}"
    )


def _entry(path: Path, line: int, header: list[str], row: Sequence[str]) -> CalendarEntry:
    cells = list(zip_longest(header, row, fillvalue=""))
    entry = {name: cell for name, cell in cells if name}
    version = _number(entry["format"])
    check_calendar_format(str(path), version)
    promoted = yes_or_no(clean(entry["promoted"]))
    chance = _number(entry["chance"])
    is_stray = any(cell.strip() for name, cell in cells if not name)
    if is_stray or promoted is None or not (version >= 1 and 0 <= chance <= 1):
        raise _not_ours(path, line)
    how = " ".join(clean(entry["how"]).lower().split())
    return entry | {"format": f"{version:g}", "promoted": str(int(promoted)), "chance": f"{chance:.10g}", "how": how}


def _number(text: str) -> float:
    """No number here reaches a thousand, so a comma is a decimal mark."""
    text = clean(text).replace(",", ".")
    return spelt_value(text.removesuffix("%").strip()) / (100 if text.endswith("%") else 1)


def _mend_ids(entries: list[CalendarEntry], projects: Projects) -> None:
    """A spreadsheet turns 43 into 43.0, 007 into 7, and a long id into 1.23E+11, which its name must then settle."""
    exact = {spreadsheet_text(id_) for id_ in projects.id}
    if all(entry["campaign_id"] in exact for entry in entries):
        return
    by_id = defaultdict(list)
    by_name = defaultdict(list)
    for id_, name in zip(projects.id, projects.name, strict=True):
        by_id[plain_label(id_)].append(id_)
        by_name[plain_label(name)].append(id_)
    for entry in entries:
        if entry["campaign_id"] in exact:
            continue
        label = clean(entry["campaign_id"]).removeprefix("'")
        found = by_id.get(plain_label(re.sub(r"^(-?\d+)[.,]0+$", r"\1", label)), [])
        if not found and _ROUNDED_ID.fullmatch(label):
            namesakes = by_name.get(plain_label(entry["name"].removeprefix("'")), [])
            found = [id_ for id_ in namesakes if abs(spelt_value(id_) - spelt_value(label)) < spelt_value(label) / 100]
        if len(found) == 1:
            entry["campaign_id"] = spreadsheet_text(found[0])


def _mend_dates(sheet: Sheet, entries: list[CalendarEntry], projects: Projects, saved: Sequence[CalendarEntry]) -> None:
    sheet["date"] = Column.of("date", [entry["date"] for entry in entries])
    places = {spreadsheet_text(id_): place for place, id_ in enumerate(projects.id)}
    place = np.array([places.get(entry["campaign_id"], -1) for entry in entries])
    own = projects[place]
    known = [day_number(entry["date"], "date") for entry in saved]

    def sensible(day: Floats) -> int:
        return int(((place >= 0) & (own.start <= day) & (day <= own.deadline)).sum() + np.isin(day, known).sum())

    try:
        (days,) = read_days(sheet, ["date"], None, sensible)
    except InputError:
        raise InputError(f"{sheet.origin}: its dates do not tell day from month; write them as YYYY-MM-DD") from None
    if np.isnan(days).any():
        raise _not_ours(Path(sheet.origin), sheet.lines[np.isnan(days).argmax()])
    for entry, day in zip(entries, days, strict=True):
        entry["date"] = str(date_of(day))
