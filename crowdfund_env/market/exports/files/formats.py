"""From a file's bytes to rows of text: delimited text, a workbook, JSON or Parquet, told apart by their content."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ....core.errors import InputError
from .cells import Rows, typed_rows
from .decoding import decode
from .json_parquet import json_tables, looks_like_json, parquet_rows
from .optional_imports import lacking
from .unpacking import MAX_BYTES, ZIP_MARK, FilePart, SizeBudget

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_SEPARATORS = ",;\t|"
_JSON_NAMES = (".json", ".jsonl", ".ndjson")
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    rb"%PDF": "a PDF",
    rb"SQLite format": "an SQLite database",
    rb"ARROW1": "a Feather file",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar": "an archive other than zip or gzip",
    rb"(?i:\s*<(!doctype|html|\?xml))": "a web page or XML",
}
_DATE_CELL = re.compile(r'[ "]*(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T][\d:.+\-Z APM]*)?|\d{10}|\d{13})["\s]*')


def readings(origin: str, part: FilePart, encoding: str | None, budget: SizeBudget) -> dict[str, Rows]:
    """The ways in which ``part`` may hold a table: one for each sheet, list of records or separator.

    A name in words, such as ``sheet 'June'``, marks a table of its own; a single sign marks one way to read the same.
    """
    data = part.data
    if data.startswith(ZIP_MARK):
        return _sheets(origin, data)
    if data.startswith(b"PAR1"):
        return {"": parquet_rows(origin, part, budget)}
    for mark, what in _OTHER_FORMATS.items():
        if re.match(mark, data):
            raise InputError(f"{origin}: this is {what}; unpack it, or save it as CSV, xlsx, JSON or Parquet")
    text = decode(origin, data, encoding).lstrip("\ufeff").replace("\r\r\n", "\n")
    if looks_like_json(text) or (origin.lower().endswith(_JSON_NAMES) and "{" in text):
        return json_tables(origin, text)
    utf8 = text.replace("\0", "").encode(errors="replace")  # a StringIO would take four bytes a character
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))
    return {separator: _text_rows(origin, utf8, separator) for separator in _SEPARATORS}


def _text_rows(origin: str, utf8: bytes, separator: str) -> Rows:
    lines: list[str] = []  # of the row being read

    def noted(source: Iterable[str]) -> Iterator[str]:
        for line in source:
            lines.append(line)
            yield line

    number = 1
    width = 0
    source = io.TextIOWrapper(io.BytesIO(utf8), "utf-8")
    for row in csv.reader(noted(source), delimiter=separator, skipinitialspace=True):
        if len(lines) > 1 and width > 2 and _swallows_rows(lines, separator, width):
            raise InputError(f"{origin}: a quote opened on line {number} is not closed; close it or remove it")
        yield number, row
        number += len(lines)
        width = len(row) or width
        lines.clear()


def _swallows_rows(lines: list[str], separator: str, width: int) -> bool:
    """A cell may span lines. Its quote is a stray one if they look like rows: as wide, with dates in the same place."""
    wide = [cells for line in lines[1:] if len(cells := line.split(separator)) >= width]
    if not wide:
        return False
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    first = lines[0].split(separator)
    dated = [i for i, cell in enumerate(first[:width]) if _DATE_CELL.fullmatch(cell)]
    alike = (len(cells) == len(first) and all(_DATE_CELL.fullmatch(cells[i]) for i in dated) for cells in wide)
    return bool(dated) and any(alike)


def _sheets(origin: str, data: bytes) -> dict[str, Rows]:
    try:
        import openpyxl
    except ImportError as error:
        raise lacking(error) from None

    def rows(sheet: "ReadOnlyWorksheet") -> Iterator[Iterable[object]]:
        try:
            sheet.reset_dimensions()  # some writers state them wrongly
            yield from sheet.iter_rows(values_only=True)
        except Exception as error:  # openpyxl raises whatever its XML and zip readers do
            raise InputError(f"{origin}: sheet {sheet.title!r} is damaged: {error}") from None

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return {f"sheet {sheet.title!r}": typed_rows(rows(sheet)) for sheet in book.worksheets}
    except Exception:
        raise InputError(f"{origin}: not a readable xlsx workbook; save it as xlsx or CSV") from None
