"""The text of the columns that fill a table's roles, and which of its rows are still kept."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ...core.errors import InputError
from ...core.types import Flags, Floats, Ints
from .files.cells import clean, is_blank
from .files.optional_imports import pd
from .remarks import skipped

MOST_UNREADABLE = 0.2  # of a column; with more, it is probably the wrong one


@dataclass(frozen=True)
class Column:
    """Row i holds ``values[codes[i]]``, so that each distinct text is parsed once."""

    header: str
    values: list[str]
    codes: NDArray[np.intp]

    @classmethod
    def of(cls, header: str, cells: Sequence[str]) -> "Column":
        codes, values = pd.factorize(np.array(cells, object))
        return cls(header, [clean(value) for value in values], codes)

    def spread(self, parsed: ArrayLike | Sequence[object], dtype: DTypeLike | None = None) -> NDArray[Any]:
        """From one entry for each distinct text to one for each row."""
        return np.asarray(parsed, dtype)[self.codes]

    def text(self) -> NDArray[np.object_]:
        return self.spread(self.values, object)

    def where(self, test: Callable[[str], object]) -> Flags:
        return self.spread([bool(test(value)) for value in self.values], bool)

    def blank(self) -> Flags:
        return self.where(is_blank)


class Sheet(dict[str, Column]):
    """Columns by role. ``kept`` marks the rows that have not been skipped."""

    def __init__(self, origin: str, columns: Mapping[str, Column], lines: Ints, unused: Sequence[str]) -> None:
        super().__init__(columns)
        self.origin = origin
        self.lines = lines
        self.unused = tuple(unused)  # the headers that fill no role
        self.likely: dict[str, list[str]] = {}  # those of them that might fill each empty role
        self.kept = np.ones(len(lines), bool)
        self.parts = Column("", [""], np.zeros(len(lines), np.intp))  # the file of each row, where there are several

    def skip(self, rows: Flags, reason: str) -> None:
        rows = rows & self.kept
        if rows.any():
            first = int(rows.argmax())
            skipped(self.origin, reason, int(rows.sum()), int(self.lines[first]), self._part(first))
            self.kept &= ~rows

    def line(self, rows: Flags) -> str:
        """Point at the first of ``rows``, for a message."""
        first = int(rows.argmax())
        part = self._part(first)
        return f"line {self.lines[first]}" + (f" of {part}" if part else "")

    def cell(self, role: str, rows: Flags) -> str:
        """Quote what the first of ``rows`` holds, for a message."""
        column = self[role]
        return f"{self.line(rows)} has {column.values[column.codes[rows.argmax()]]!r:.60} under {column.header!r}"

    def require(self, role: str, values: Floats, what: str, flag: str) -> None:
        """Skip the rows with no usable value, or stop where so many have none that the column is misread."""
        blank = self[role].blank()
        bad = np.isnan(values) & ~blank & self.kept
        if bad.sum() > max(MOST_UNREADABLE * (self.kept & ~blank).sum(), 1):
            raise InputError(
                f"{self.origin}: {self.cell(role, bad)}, which is not {what}, nor are {bad.sum() - 1:,} more; "
                f"mend them, or name the right column with {flag} {role}=HEADER"
            )
        self.skip(blank, f"no {role}")
        self.skip(bad, f"the {role} is not {what}")

    def release(self, role: str) -> None:
        """Leave a role empty after all, and count its column as unused."""
        if column := self.pop(role, None):
            self.unused += (column.header,)

    def _part(self, row: int) -> str:
        return self.parts.values[self.parts.codes[row]]


def repeats(ids: NDArray[np.object_] | Ints, kept: Flags) -> Flags:
    """The kept rows whose id is on a later kept row too."""
    repeated = np.zeros(len(ids), bool)
    repeated[kept] = pd.Index(ids[kept]).duplicated(keep="last")
    return repeated
