"""Reading who was promoted when: the calendar that ``today`` keeps, or a plain list of campaign and date."""

import numpy as np

from ....core.errors import InputError
from ....core.types import Floats
from ..amounts import read_numbers
from ..dates import read_days
from ..options import Options
from ..records import REDRAWN, Projects, Promotions, check_calendar_format
from ..remarks import remark, skipped
from ..roles.column_roles import PROMOTIONS
from ..sheets import Sheet, repeats
from .id_matching import Matcher
from .pledge_log import Placed, place_rows, read_promoted


def read_promotions(sheet: Sheet, projects: Projects, matcher: Matcher, how: Options) -> Promotions:
    _check_format(sheet)
    placed = place_rows(sheet, PROMOTIONS, projects, matcher, how)
    promoted = np.nan_to_num(read_promoted(sheet, PROMOTIONS), nan=1)
    chance = _chances(sheet, promoted, how)

    first = np.maximum(placed.day, projects.start[placed.project])
    last = np.minimum(_last_days(sheet, placed, how), projects.deadline[placed.project])
    sheet.skip(~(first <= last), "its campaign was not live then")
    lengths = np.where(sheet.kept, last - first + 1, 0).astype(np.int64)
    row = np.repeat(np.arange(len(lengths)), lengths)
    day = first[row].astype(np.int64) + np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]
    entries = Promotions(placed.project[row], day, promoted[row] > 0, chance[row])

    repeated = repeats(entries.cells(), np.ones(len(entries), bool))
    skipped(sheet.origin, "the same campaign and day are on a later row", int(repeated.sum()))
    return entries[~repeated]


def _check_format(sheet: Sheet) -> None:
    if "format" not in sheet or "chance" not in sheet:  # in a user's own list, a format is something else
        sheet.release("format")
        return
    newest = np.nan_to_num(read_numbers(sheet, ["format"], ".")[0]["format"]).max(initial=0)
    check_calendar_format(sheet.origin, newest)


def _last_days(sheet: Sheet, placed: Placed, how: Options) -> Floats:
    if "until" not in sheet:
        return placed.day
    (until,) = read_days(sheet, ["until"], how.date_order, lambda days: int((days >= placed.day).sum()))
    until = np.where(sheet["until"].blank(), placed.day, until)
    sheet.skip(np.isnan(until), "the last day is not a date")
    return until


def _chances(sheet: Sheet, promoted: Floats, how: Options) -> Floats:
    """Each row's chance of promotion before the draw; NaN where there was no fair one."""
    if "chance" not in sheet:
        return np.full(len(promoted), np.nan)
    chance = read_numbers(sheet, ["chance"], how.decimal_mark or ".")[0]["chance"]
    impossible = ~((chance >= 0) & (chance <= 1)) | (chance == 1 - promoted)
    impossible &= ~sheet["chance"].blank() & sheet.kept
    if impossible.any():
        raise InputError(
            f"{sheet.origin}: {sheet.cell('chance', impossible)}; a chance is from 0 to 1, above 0 for a campaign that "
            "was promoted, and under 1 for one that was not"
        )
    if not (promoted[(chance < 1) & sheet.kept] == 0).any() and ((chance < 1) & sheet.kept).any():
        remark(f"{sheet.origin}: lists no candidate that was passed over, so its chances cannot be used")
        return np.full(len(promoted), np.nan)
    if "how" in sheet:
        chance[sheet["how"].text() == REDRAWN] = np.nan
    return chance
