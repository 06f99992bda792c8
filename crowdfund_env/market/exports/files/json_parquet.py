"""JSON, JSON Lines and Parquet, whose records may hold records, as rows."""

import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import PurePosixPath
from urllib.parse import unquote

from ....core.errors import InputError
from .cells import MAX_ROWS, Rows, as_text
from .optional_imports import lacking
from .unpacking import FilePart, SizeBudget

MAX_KEYS = 2_000
_DEEPEST = 2  # records within a record that become columns, such as goal.amount
_WRAPPERS = ("data", "attributes", "fields", "node", "_source")  # Web Robots keeps each record under the first
_KEPT_WHOLE = ("category",)  # as Web Robots' CSV has it
_OPENING = re.compile(r'\s*(?:(?:\[\s*)?\{\s*["}]|\[\s*[\[\]])')
_BETWEEN_VALUES = re.compile(r"[\s,\x1a\ufeff]*")
_BATCH = 1_024

Record = Mapping[str, object]
Numbered = Iterable[tuple[int, object]]  # values, each with its line or its place in a list


def looks_like_json(text: str) -> bool:
    return _OPENING.match(text) is not None


def json_tables(origin: str, text: str) -> dict[str, Rows]:
    """The tables that a JSON document, or a file with a document on each line, may hold."""
    values = _values(origin, text)
    _, document = next(values)
    if next(values, None) is not None:
        return {"": _rows(origin, lambda: _pages(_values(origin, text)))}
    if isinstance(document, list) and document and all(isinstance(row, list) for row in document):
        return {"": ((line, [_cell(value) for value in row]) for line, row in enumerate(document, 1))}
    return {name: _rows(origin, partial(enumerate, found, 1)) for name, found in _lists(document).items()}


def _values(origin: str, text: str) -> Iterator[tuple[int, object]]:
    decoder = json.JSONDecoder()
    line = 1
    counted = 0
    end = 0
    while (gap := _BETWEEN_VALUES.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", counted, gap.end())
        counted = gap.end()
        try:
            value, end = decoder.raw_decode(text, gap.end())
        except (ValueError, RecursionError) as error:
            raise InputError(f"{origin}: not valid JSON: {error}") from None
        yield line, value


def _pages(values: Numbered) -> Numbered:
    """A line may hold a page of records in place of one."""
    for line, value in values:
        inner = _unwrapped(value) if isinstance(value, dict) else value
        if isinstance(inner, dict):
            inner = next((inner[name] for name in ("projects", "data") if _is_records(inner.get(name))), inner)
        yield from ((line, record) for record in (inner if isinstance(inner, list) else [inner]))


def _is_records(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _lists(document: object) -> dict[str, list[object]]:
    """Each way to see a list of records in one document."""
    if not isinstance(document, dict):
        return {"": document if isinstance(document, list) else []}
    record = _unwrapped(document)
    found: dict[str, list[object]] = {
        f"the list {name!r}": value for name, value in record.items() if isinstance(value, list) and _is_records(value)
    }
    names, rows = record.get("columns"), record.get("data")
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return {"": [dict(zip(map(str, names), row, strict=False)) for row in rows]}
    inner = {name: value for name, value in record.items() if isinstance(value, dict)}
    if inner and len(inner) == len(record):  # records by their ids, or columns by their headers, as pandas writes
        found["r"] = [{"id": name, **value} for name, value in inner.items()]
        labels = list(next(iter(inner.values())))
        if len(inner) <= MAX_KEYS:
            found["c"] = [{name: column.get(label) for name, column in inner.items()} for label in labels]
    return found or {"": [record]}


def _unwrapped(record: Record) -> Record:
    for wrapper in _WRAPPERS:
        if isinstance(inner := record.get(wrapper), dict):
            return {name: value for name, value in record.items() if name != wrapper} | dict(_unwrapped(inner))
    return record


def _flat(record: Record, prefix: str = "", depth: int = 1) -> dict[str, object]:
    flat: dict[str, object] = {}
    for name, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST and name not in _KEPT_WHOLE:
            flat |= _flat(value, f"{prefix}{name}.", depth + 1)
        else:
            flat[prefix + name] = value
    return flat


def _rows(origin: str, numbered: Callable[[], Numbered]) -> Rows:
    """Records need not share their keys, so a first pass finds them all."""

    def records() -> Iterator[tuple[int, dict[str, object]]]:
        for line, value in numbered():
            if value is not None and not isinstance(value, dict):
                raise InputError(f"{origin}: entry {line} is {value!r:.40}, not a record with named fields")
            yield line, _flat(_unwrapped(value or {}))

    header: dict[str, None] = {}
    for _, record in records():
        header |= dict.fromkeys(record)
        if len(header) > MAX_KEYS:
            return
    yield 1, [as_text(name) for name in header]
    for line, record in records():
        yield line, [_cell(record.get(name)) for name in header]


def _cell(value: object) -> str:
    return json.dumps(value, default=str) if isinstance(value, dict | list) else as_text(value)


def parquet_rows(origin: str, part: FilePart, budget: SizeBudget) -> Rows:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError as error:
        raise lacking(error) from None

    # A partitioned table keeps a column in the names of its folders, such as currency=EUR.
    folders = [unquote(step).partition("=") for step in PurePosixPath(part.name).parts[:-1] if "=" in step]
    constants = {name: value for name, _, value in folders}
    try:
        file = parquet.ParquetFile(io.BytesIO(part.data))
        about = file.metadata
        budget.check(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        if about.num_rows > MAX_ROWS:
            raise InputError(f"{origin}: past the limit of {MAX_ROWS:,} rows; export fewer years, or one row a day")
        line = 0
        for batch in file.iter_batches(_BATCH):
            budget.spend(batch.nbytes)
            table = pyarrow.Table.from_batches([batch])
            whole = [name for name in _KEPT_WHOLE if name in table.column_names]
            flat = table.drop_columns(whole).flatten()
            if not line:
                yield 1, [*(name.removeprefix("data.") for name in flat.column_names), *whole, *constants]
            columns = [column.to_pylist() for column in (*flat.columns, *(table[name] for name in whole))]
            for row in zip(*columns, strict=True):
                line += 1
                yield line, [*map(_cell, row), *constants.values()]
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{origin}: not a readable Parquet file: {error}") from None
