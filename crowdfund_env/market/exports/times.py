"""Times of day and zones. A moment is a number of days since 1970, with the time of day as its fraction."""

import math
import re
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from ...core.types import Flags, Floats
from .dates import COMPACT, TIME, counted_moment
from .files.optional_imports import pd
from .sheets import Column
from .word_matching import split_words

_SECONDS = 86_400
_CLOCK = re.compile(r"(\d\d?)(?:[:h.](\d\d)(?:[:.](\d\d))?)?(?:[.,]\d+)?\s*(?:([ap])\.?m)?", re.IGNORECASE)
_COMPACT_CLOCK = re.compile(r"\d{8}[T ]?(\d\d)(\d\d)(\d\d)?")
_OFFSET = re.compile(r"([+-])(\d\d?)(?::?(\d\d))?\s*$")
_ZONE_NAME = re.compile(r"(?<![A-Za-z])[A-Z]{1,4}\b")
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "JST": 9, "BRT": -3}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}


class Clocks(NamedTuple):
    """What each row of a column of dates writes beyond its day, in seconds. NaN where it writes none."""

    time: Floats
    offset: Floats  # from UTC

    def has_times(self, rows: Flags) -> bool:
        """A column in which every time is midnight holds plain dates, as spreadsheets and databases write them."""
        return bool((self.time[rows] > 0).any())

    def moments(self, days: Floats, zone: tzinfo | None) -> Floats:
        """Those that name a zone are moved to ``zone``, if one is given. Any other is taken as it is written."""
        seconds = days * _SECONDS + np.nan_to_num(self.time)
        moved = ~np.isnan(seconds + self.offset)
        if zone is not None and moved.any():
            utc = pd.to_datetime((seconds - self.offset)[moved].astype(np.int64), unit="s", utc=True)
            seconds[moved] = utc.tz_convert(zone).tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
        return seconds / _SECONDS


def read_clocks(column: Column) -> Clocks:
    time, offset = column.spread(np.array([_clock(value) for value in column.values], float).reshape(-1, 2)).T
    if {"utc", "gmt"} & set(split_words(column.header)):
        offset = np.where(np.isnan(offset), 0 * time, offset)
    return Clocks(time, offset)


def read_moments(column: Column, days: Floats, rows: Flags, zone: tzinfo | None) -> Floats:
    """``days``, which were read from ``column``, with their times of day, in ``zone``."""
    clocks = read_clocks(column)
    return clocks.moments(days, zone) if clocks.has_times(rows) else days


def _clock(text: str) -> tuple[float, float]:
    if COMPACT.fullmatch(text):
        clock = _COMPACT_CLOCK.match(text)
        return (_seconds(*clock.groups()), _offset(text[clock.end() :])) if clock else (math.nan, math.nan)
    if counted := counted_moment(text):
        return float(np.round(counted.moment % 1 * _SECONDS)), 0 if counted.is_utc else math.nan
    written = TIME.search(text)
    if not written or not (clock := _CLOCK.match(written[0])):
        return math.nan, math.nan
    hour, minute, second, half = clock.groups()
    if half:
        hour = int(hour) % 12 + 12 * (half.lower() == "p")
    offset = _offset(written[0])
    return _seconds(hour, minute, second), _offset(text[written.end() :]) if math.isnan(offset) else offset


def _seconds(hour: str | int, minute: str | None, second: str | None) -> float:
    return 3600 * int(hour) + 60 * int(minute or 0) + int(second or 0)


def _offset(text: str) -> float:
    if signed := _OFFSET.search(text):
        return _seconds(signed[2], signed[3], None) * (-1 if signed[1] == "-" else 1)
    return next((3600 * _ZONE_HOURS[name] for name in _ZONE_NAME.findall(text) if name in _ZONE_HOURS), math.nan)
