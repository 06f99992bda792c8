"""From a CSV, TSV or xlsx file to the text of the columns that we use."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError, unknown
from ...core.files import read_bytes, unicode_encoding
from ...core.types import Flags
from .columns import Layout, key
from .remarks import remark, skipped

try:
    import openpyxl
    import pandas as pd
except ImportError as error:
    raise InputError(
        f'reading an export needs {error.name}: run pip install ".[data]" in the project\'s folder'
    ) from None

MAX_BYTES = 2**30
MAX_ROWS = 10_000_000
_HEADER_WITHIN = 200
_STRAY = re.compile("[\udc80-\udcff]")
_BLANKS = frozenset(
    ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "nil", "-", "--", "\u2013", "\u2014", "\\n")
)

Rows = Iterator[tuple[int, Sequence[str]]]  # each with its line number


@dataclass(frozen=True)
class Column:
    """Row i holds ``values[codes[i]]``, so that each distinct text is parsed once."""

    header: str
    values: list[str]
    codes: NDArray[np.intp]

    def spread(self, parsed: Any, dtype: Any = None) -> NDArray[Any]:
        return np.asarray(parsed, dtype)[self.codes]

    def text(self) -> NDArray[Any]:
        return self.spread(self.values, object)

    def keys(self) -> NDArray[Any]:
        return self.spread([key(value) for value in self.values], object)

    def among(self, words: str) -> Flags:
        known = set(words.split())
        return self.spread([key(value) in known for value in self.values], bool)

    def blank(self) -> Flags:
        return self.spread([value.lower() in _BLANKS for value in self.values], bool)


class Sheet(dict[str, Column]):
    """Columns by role. ``kept`` marks the rows that have not been skipped."""

    def __init__(self, origin: str, columns: Mapping[str, Column], lines: NDArray[np.int64]) -> None:
        super().__init__(columns)
        self.origin, self.lines, self.kept = origin, lines, np.ones(len(lines), bool)

    def skip(self, rows: Flags, reason: str) -> None:
        if (rows := rows & self.kept).any():
            skipped(self.origin, reason, int(rows.sum()), int(self.lines[rows.argmax()]))
            self.kept &= ~rows

    def cell(self, role: str, rows: Flags) -> str:
        """Point at the first of ``rows``, for a message."""
        column, row = self[role], rows.argmax()
        return f"line {self.lines[row]} has {column.values[column.codes[row]]!r:.60} under {column.header!r}"

    def require(self, role: str, values: NDArray[np.float64], what: str, flag: str) -> None:
        """Skip the rows with no usable value, or stop where so many have none that the column is misread."""
        blank = self[role].blank()
        bad = np.isnan(values) & ~blank & self.kept
        if bad.sum() > max(0.2 * (self.kept & ~blank).sum(), 1):
            raise InputError(
                f"{self.origin}: {self.cell(role, bad)}, which is not {what}, nor are {bad.sum() - 1:,} more; "
                f"mend them, or name the right column with {flag} {role}=HEADER"
            )
        self.skip(blank, f"no {role}")
        self.skip(bad, f"the {role} is not {what}")


def read_table(source: Any, layout: Layout, mapping: Mapping[str, str], encoding: str | None) -> Sheet:
    """Read a file or a DataFrame. The header is the first row that names every column we need."""
    layout.check(mapping)
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if source.index.name and source.index.name not in source else source
        origin, readings = "the DataFrame", {"": _typed_rows([frame.columns, *frame.itertuples(index=False)])}
    elif isinstance(source, str | PathLike):
        origin, data = str(source), read_bytes(Path(source), MAX_BYTES)
        readings = _sheets(origin, data) if data.startswith(b"PK\3\4") else _separations(origin, data, encoding)
    else:
        raise InputError(f"an export is a path or a DataFrame, not {source!r:.60}")
    headers = {name: _find_header(rows, layout, mapping) for name, rows in readings.items()}

    def merit(name: str) -> tuple[int, bool]:
        _, header, found = headers[name]
        if layout.missing(found, mapping):
            return len(found) * 1000 + len(header) - 10**9, False
        return 0, "goal" not in map(key, header)  # in a workbook with both, the log is the sheet without goals

    best = max(headers, key=merit, default=None)
    line, header, found = (0, [], {}) if best is None else headers[best]
    if best is None or not any(header):
        raise InputError(f"{origin}: the file is empty")
    for role in layout.missing(found, mapping):
        if mapping.get(role):
            raise InputError(f"{origin}: {layout.flag} {role}: {unknown('header', mapping[role], header[:40])}")
        raise InputError(
            f"{origin}: no {role} column among {', '.join(filter(None, header)):.400} (line {line}); "
            f"name it with {layout.flag} {role}=HEADER"
        )
    for role, index in found.items():
        twins = [cell for cell in header if key(cell) == key(header[index])]
        if len(twins) > 1 and twins.count(mapping.get(role, "")) != 1:
            raise InputError(f"{origin}: line {line} has two columns called {header[index]!r}; rename one")
    if len(best) > 1 and sum(merit(name) == merit(best) for name in headers) > 1:
        remark(f"{origin}: read {best} only; other sheets have the same columns")
    return _gather(origin, readings[best], header, found)


def _find_header(rows: Rows, layout: Layout, mapping: Mapping[str, str]) -> tuple[int, list[str], dict[str, int]]:
    best: tuple[int, list[str], dict[str, int]] = (0, [], {})
    for line, row in islice(rows, _HEADER_WITHIN):
        if any(header := [_clean(cell[:200]) for cell in row[:2000]]):
            found = layout.match(header, mapping)
            if not layout.missing(found, mapping):
                return line, header, found
            if (len(found), sum(map(bool, header))) > (len(best[2]), sum(map(bool, best[1]))):
                best = line, header, found
    return best


def _gather(origin: str, rows: Rows, header: list[str], found: dict[str, int]) -> Sheet:
    width = max(i for i, cell in enumerate(header) if cell) + 1
    pick = itemgetter(*found.values())
    cells: list[str] = []
    lines: list[int] = []
    faults: dict[str, list[int]] = {"empty": [], "more cells than the header (a separator outside quotes?)": []}
    empty, long = faults.values()
    for line, row in rows:
        if not (row and row[0].strip()) and not "".join(row).strip():
            empty.append(line)
        elif len(row) > width and "".join(row[width:]).strip():
            long.append(line)
        else:
            cells += pick(row if len(row) >= width else [*row, *[""] * width])
            lines.append(line)
        if line > MAX_ROWS:
            raise InputError(f"{origin}: past the limit of {MAX_ROWS:,} lines; export fewer years, or one row a day")
    if len(long) > max(0.2 * len(lines), 1):
        raise InputError(
            f"{origin}: line {long[0]} and {len(long) - 1:,} more have more cells than the header; "
            "put quotes round the values that hold the separator"
        )
    for reason, where in faults.items():
        skipped(origin, reason, len(where), where[0] if where else None)
    columns = {}
    for i, (role, index) in enumerate(found.items()):
        codes, values = pd.factorize(np.array(cells[i :: len(found)], object))
        columns[role] = Column(header[index], [_clean(value) for value in values], codes)
    table = Sheet(origin, columns, np.array(lines, np.int64))
    table.skip(np.all([column.text() == column.header for column in columns.values()], axis=0), "the header again")
    return table


def _clean(cell: str) -> str:
    """Trim a cell, and undo the ways that people make a spreadsheet keep a number as text."""
    cell = cell.strip().strip("\ufeff\u200b\u200e\u200f\x1a")
    if cell[:2] == '="' and cell[-1] == '"':
        return cell[2:-1]
    return cell[1:] if cell[:1] == "'" and cell[1:2].isdigit() else cell


def _separations(origin: str, data: bytes, encoding: str | None) -> dict[str, Rows]:
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"PAR1")):
        raise InputError(f"{origin}: not a CSV, TSV or xlsx file; unpack it, or save it as one of those")
    text = _decode(origin, data, encoding).lstrip("\ufeff").replace("\r\r\n", "\n")
    utf8 = text.replace("\0", "").encode(errors="replace")  # a StringIO would take four bytes a character
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))
    return {separator: _text_rows(origin, utf8, separator) for separator in ",;\t|"}


def _decode(origin: str, data: bytes, encoding: str | None) -> str:
    name = encoding or unicode_encoding(data)
    try:
        return data.decode(name)
    except LookupError:
        raise InputError(f"--encoding: unknown encoding {name!r}; try utf-8, cp1252 or mac-roman") from None
    except UnicodeError:
        if encoding or name != "utf-8-sig":
            raise InputError(f"{origin}: not {name} text; name its encoding with --encoding") from None
    text = data.decode(name, "surrogateescape")
    if len(_STRAY.findall(text)) <= (len(text) - len(text.encode("ascii", "ignore"))) / 2:
        remark(f"{origin}: some bytes are not UTF-8, so they are read as cp1252")
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    # Most accented letters are in lower case, and each code page takes the others' for capitals or signs.
    high = np.frombuffer(data, np.uint8)
    counts = np.bincount(high[high > 127], minlength=256)
    name = max(
        ("cp1252", "mac-roman", "cp850"),
        key=lambda page: counts[list("áàâãäçéèêíñóôõöúü\u2019\u00a0".encode(page, "ignore"))].sum(),
    )
    remark(f"{origin}: not UTF-8, so read as {name}; if names look wrong, pass --encoding")
    return data.decode(name, "replace")


def _text_rows(origin: str, utf8: bytes, separator: str) -> Rows:
    reader = csv.reader(io.TextIOWrapper(io.BytesIO(utf8), "utf-8"), delimiter=separator, skipinitialspace=True)
    line, width = 1, 0
    for row in reader:
        # A cell may span lines, but not lines that look like whole rows.
        if reader.line_num > line and width > 2:
            inside = [part for cell in row for part in cell.split("\n")[1:]]
            if any(part.count(separator) >= width - 1 and sum(map(str.isdigit, part)) > 6 for part in inside):
                raise InputError(f"{origin}: a quote opened on line {line} is not closed; close it or remove it")
        yield line, row
        line, width = reader.line_num + 1, len(row) or width


def _sheets(origin: str, data: bytes) -> dict[str, Rows]:
    def rows(sheet: Any) -> Iterator[Any]:
        try:
            sheet.reset_dimensions()  # some writers state them wrongly
            yield from sheet.iter_rows(values_only=True)
        except Exception as error:  # openpyxl raises whatever its XML and zip readers do
            raise InputError(f"{origin}: sheet {sheet.title!r} is damaged: {error}") from None

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_BYTES:
            with warnings.catch_warnings(action="ignore"):  # about styles
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {f"sheet {sheet.title!r}": _typed_rows(rows(sheet)) for sheet in book.worksheets}
    except Exception:
        raise InputError(f"{origin}: not a readable xlsx workbook; unpack it, or save it as xlsx or CSV") from None
    raise InputError(f"{origin}: larger than the limit of {MAX_BYTES / 2**20:,.0f} MB once unpacked")


def _typed_rows(rows: Any) -> Rows:
    return ((line, [_as_text(value) for value in row]) for line, row in enumerate(rows, 1))


def _as_text(value: Any) -> str:
    if isinstance(value, float):  # in a form that no decimal convention can misread
        return "" if np.isnan(value) else str(int(value)) if value.is_integer() else f"{value:.16e}"
    if value is None or value is pd.NA:
        return ""
    return value.isoformat() if isinstance(value, datetime.date) else str(value)
