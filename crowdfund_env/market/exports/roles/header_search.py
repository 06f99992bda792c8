"""From a path or a DataFrame to a sheet: finding the header, filling the roles, and joining a table's parts."""

import hashlib
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from os import PathLike
from pathlib import Path

import numpy as np

from ....core.errors import InputError, unknown
from ..arguments import TableLike
from ..files.cells import MAX_ROWS, Row, Rows, clean, is_blank, typed_rows
from ..files.formats import readings
from ..files.optional_imports import pd
from ..files.unpacking import SizeBudget, unpack
from ..remarks import remark, skipped, some_of
from ..sheets import MOST_UNREADABLE, Column, Sheet
from .column_roles import PLEDGES, PROJECTS, Found, Layout, header_currency, header_key
from .guess_by_values import Sampled, best_guess, likeliest, recognise, snapshot_column

_HEADER_WITHIN = 200  # lines
_LONGEST_HEADER = 200
_MOST_COLUMNS = 2_000
_SAMPLED_CELLS = 100_000
_MOST_LISTED = 40
_EMPTY_IF_BLANK = ("id", "name", "category", "pledged", "backers", "state", "currency", "mode")
_NOT_TABLES = (".md", ".pdf", ".html", ".png", ".jpg", ".jpeg", ".docx", ".rtf", ".ini", ".db", ".py", ".toml")


@dataclass(frozen=True)
class _Candidate:
    """One way to read a file: its likeliest header, and the rows under it."""

    line: int
    header: list[str]
    found: Found
    rows: Rows


@dataclass(frozen=True)
class _Wanted:
    """The kind of table that is looked for, and the columns that the user named."""

    layout: Layout
    mapping: Mapping[str, str]

    def missing(self, found: Collection[str]) -> list[str]:
        return self.layout.missing(found, self.mapping)

    def merit(self, candidate: _Candidate) -> tuple[bool, int, int]:
        if self.missing(candidate.found):
            return False, len(candidate.found), len(candidate.header)
        has_goals = "goal" in PROJECTS.match(candidate.header, {})
        return True, self.layout is PROJECTS or not has_goals, 0  # where both are, the log is the one without goals


def read_table(source: TableLike, layout: Layout, mapping: Mapping[str, str], encoding: str | None) -> Sheet:
    """Read a file, a folder or a DataFrame. The header is the first row that names every column we need."""
    layout.check(mapping)
    wanted = _Wanted(layout, mapping)
    if isinstance(source, str | PathLike):
        origin = str(source)
        parts = _read_parts(Path(source), wanted, encoding)
    elif isinstance(source, pd.DataFrame):
        origin = "the DataFrame"
        parts = {"": _best_reading(origin, {"": _frame_rows(source)}, wanted)}
    else:
        raise InputError(f"an export is a path or a DataFrame, not {source!r:.60}")
    parts = _belonging(origin, parts, wanted)
    guesses: dict[str, str] = {}
    sheets = {name: _sheet(_origin_of(origin, name), part, wanted, guesses) for name, part in parts.items()}
    for role, header in guesses.items():
        remark(f"{origin}: took {header!r} for the {role} column; if it is not, pass {layout.flag} {role}=")
    table = _joined(origin, sheets)
    for role in _EMPTY_IF_BLANK:
        if role in table and len(table.lines) and table[role].blank().all() and not wanted.missing(set(table) - {role}):
            table.release(role)
    return table


def _origin_of(origin: str, part: str) -> str:
    return f"{origin}: {part}" if part else origin


def _frame_rows(frame: pd.DataFrame) -> Rows:
    if frame.index.name and frame.index.name not in frame:
        frame = frame.reset_index()
    return typed_rows(chain([frame.columns], frame.itertuples(index=False)))


def _read_parts(path: Path, wanted: _Wanted, encoding: str | None) -> dict[str, _Candidate]:
    budget = SizeBudget(str(path))
    parts = {}
    seen: dict[bytes, str] = {}
    for part in unpack(path, budget):
        origin = _origin_of(str(path), part.name)
        first = seen.setdefault(hashlib.sha256(part.data).digest(), part.name) if part.name else ""
        if part.name.lower().endswith(_NOT_TABLES):
            remark(f"{origin}: not read, as it is not a table")
        elif first != part.name:
            remark(f"{origin}: not read, as it is a copy of {first}")
        else:
            parts[part.name] = _best_reading(origin, readings(origin, part, encoding, budget), wanted)
    return parts


def _best_reading(origin: str, ways: Mapping[str, Rows], wanted: _Wanted) -> _Candidate:
    candidates = {name: _find_header(rows, wanted) for name, rows in ways.items()}
    if not candidates:
        return _Candidate(0, [], {}, iter(()))
    merits = {name: wanted.merit(candidate) for name, candidate in candidates.items()}
    best = max(merits, key=merits.__getitem__)
    if len(best) > 1 and merits[best][0] and list(merits.values()).count(merits[best]) > 1:
        remark(f"{origin}: read {best} only; others have the same columns")
    return candidates[best]


def _find_header(rows: Rows, wanted: _Wanted) -> _Candidate:
    best = _Candidate(0, [], {}, rows)
    below: list[Row] = []
    for line, row in islice(rows, _HEADER_WITHIN):
        below.append((line, row))
        header = [clean(cell[:_LONGEST_HEADER]) for cell in row[:_MOST_COLUMNS]]
        if not any(header):
            continue
        found = wanted.layout.match(header, wanted.mapping)
        if not wanted.missing(found):
            return _Candidate(line, header, found, rows)
        if (len(found), _word_cells(header)) > (len(best.found), _word_cells(best.header)):
            best = _Candidate(line, header, found, rows)
            below.clear()
    return _Candidate(best.line, best.header, best.found, chain(below, rows))


def _word_cells(row: Sequence[str]) -> int:
    return sum(any(map(str.isalpha, cell)) for cell in row) + any(row)


def _belonging(origin: str, parts: dict[str, _Candidate], wanted: _Wanted) -> dict[str, _Candidate]:
    """The parts of this table. A folder or an archive may hold the export's other tables too, and a README."""
    best = max(parts.values(), key=wanted.merit, default=None)
    if best is None or not any(best.header):
        raise InputError(f"{origin}: the file is empty" if "" in parts else f"{origin}: holds no table")
    kept = {}
    for name, part in parts.items():
        if wanted.merit(part) == wanted.merit(best) or _is_broken_part(part, best, wanted):
            kept[name] = part
        else:
            remark(f"{_origin_of(origin, name)}: not read, as it does not have this table's columns")
    return kept


def _is_broken_part(part: _Candidate, best: _Candidate, wanted: _Wanted) -> bool:
    """One that lacks a column or its header must stop the reading, or its rows would be lost."""
    if any(not layout.missing(layout.match(part.header, {}), {}) for layout in (PROJECTS, PLEDGES)):
        return False
    headless = not part.found and len(part.header) == len(best.header)
    return headless or len(part.found) > max(len(best.found), len(wanted.layout.required)) / 2 + 0.5


def _sheet(origin: str, candidate: _Candidate, wanted: _Wanted, guesses: dict[str, str]) -> Sheet:
    """Fill the roles, adding to ``guesses`` those that no known header named."""
    header = candidate.header
    sample = list(islice(candidate.rows, _SAMPLED_CELLS // len(header)))
    columns = [_sampled(name, i, sample) for i, name in enumerate(header)]
    found = recognise(wanted.layout, columns, candidate.found, wanted.mapping)
    guesses |= {role: header[i] for role, i in found.items() if candidate.found.get(role) != i}
    if wanted.layout is PROJECTS and not wanted.missing(found) and "exported" not in {*found, *wanted.mapping}:
        found |= _snapshot_role(columns, found, [row for _, row in sample])
    unused = [column for i, column in enumerate(columns) if column.header and i not in found.values()]
    if missing := wanted.missing(found):
        raise InputError(_ask_for(missing, origin, candidate, wanted, unused))
    _refuse_twins(origin, candidate, found, wanted)
    table = _gather(origin, chain(sample, candidate.rows), header, found, [column.header for column in unused])
    if wanted.layout is PROJECTS and "pledged" not in found:
        table.likely["pledged"] = likeliest("pledged", unused)
    return table


def _snapshot_role(columns: list[Sampled], found: Found, rows: list[Sequence[str]]) -> Found:
    label = found.get("id", found.get("name", 0))
    labels = ["".join(row[label : label + 1]) for row in rows]
    free = {i: column for i, column in enumerate(columns) if column.header and i not in found.values()}
    column = snapshot_column(free, labels, rows)
    return {} if column is None else {"exported": column}


def _sampled(header: str, index: int, rows: list[Row]) -> Sampled:
    written = [row[index] for _, row in rows if index < len(row)]
    cleaned = {text: cell for text in set(written) if not is_blank(cell := clean(text)) and cell != header}
    return Sampled(header, [cleaned[text] for text in written if text in cleaned])


def _ask_for(missing: list[str], origin: str, candidate: _Candidate, wanted: _Wanted, unused: list[Sampled]) -> str:
    flag = wanted.layout.flag
    headers = [cell for cell in candidate.header if cell]
    lines = []
    picks: dict[str, str] = {}
    for role in missing:
        if named := wanted.mapping.get(role):
            lines.append(f"{flag} {role}: {unknown('header', named, headers):.400}")
            continue
        likely = likeliest(role, unused)
        hint = f" (likeliest: {', '.join(map(repr, likely))})" if likely else ""
        lines.append(f"no {role} column{hint}; name it with {flag} {role}=HEADER")
        if (guess := best_guess(role, unused)) and guess not in picks.values():
            picks[role] = guess
    if len(picks) == len(missing):
        flags = " ".join(f"{flag} {shlex.quote(f'{role}={header}')}" for role, header in picks.items())
        lines.append(f"If the likeliest are right, add: {flags} (the header is on line {candidate.line})")
    elif not all(map(wanted.mapping.get, missing)):
        lines.append(f"The headers on line {candidate.line} are {some_of(headers, _MOST_LISTED)}")
    return f"{origin}: " + ".\n".join(lines)


def _refuse_twins(origin: str, candidate: _Candidate, found: Found, wanted: _Wanted) -> None:
    header = candidate.header
    for role, index in found.items():
        twins = [cell for cell in header if header_key(cell) == header_key(header[index])]
        if len(twins) > 1 and twins.count(wanted.mapping.get(role, "")) != 1:
            raise InputError(f"{origin}: line {candidate.line} has two columns called {header[index]!r}; rename one")


def _gather(origin: str, rows: Rows, header: list[str], found: Found, unused: list[str]) -> Sheet:
    width = max(i for i, cell in enumerate(header) if cell) + 1
    pick = itemgetter(*found.values())
    cells: list[str] = []
    lines: list[int] = []
    empty: list[int] = []
    long: list[int] = []
    for line, row in rows:
        if not (row and row[0].strip()) and not "".join(row).strip():
            empty.append(line)
        elif len(row) > width and "".join(row[width:]).strip():
            long.append(line)
        else:
            cells += pick(row if len(row) >= width else [*row, *[""] * width])
            lines.append(line)
        if line > MAX_ROWS:
            raise _too_long(origin)
    if len(long) > max(MOST_UNREADABLE * len(lines), 1):
        raise InputError(
            f"{origin}: line {long[0]} and {len(long) - 1:,} more have more cells than the header; "
            "put quotes round the values that hold the separator"
        )
    for reason, where in {"empty": empty, "more cells than the header (a separator outside quotes?)": long}.items():
        skipped(origin, reason, len(where), where[0] if where else None)
    columns = {role: Column.of(header[index], cells[i :: len(found)]) for i, (role, index) in enumerate(found.items())}
    table = Sheet(origin, columns, np.array(lines, np.int64), unused)
    table.skip(np.all([column.where(column.header.__eq__) for column in columns.values()], axis=0), "the header again")
    return table


def _too_long(origin: str) -> InputError:
    return InputError(f"{origin}: past the limit of {MAX_ROWS:,} lines; export fewer years, or one row a day")


def _joined(origin: str, sheets: Mapping[str, Sheet]) -> Sheet:
    """The parts, one under another. Their columns are matched by role, so they may stand in any order."""
    parts = list(sheets.values())
    if len(parts) == 1:
        parts[0].origin = origin
        return parts[0]
    lengths = [len(part.lines) for part in parts]
    if sum(lengths) > MAX_ROWS:
        raise _too_long(origin)
    roles = dict.fromkeys(role for part in parts for role in part)
    columns = {role: _joined_column(origin, role, sheets) for role in roles}
    used = {column.header for column in columns.values()}
    unused = dict.fromkeys(header for part in parts for header in part.unused if header not in used)
    lines = np.concatenate([part.lines for part in parts])
    table = Sheet(origin, columns, lines, list(unused))
    table.likely = parts[0].likely
    table.kept = np.concatenate([part.kept for part in parts])
    table.parts = Column("", list(sheets), np.repeat(np.arange(len(parts)), lengths))
    remark(f"{origin}: read {len(parts):,} parts as one table: {some_of(list(sheets), 3)}")
    return table


def _joined_column(origin: str, role: str, sheets: Mapping[str, Sheet]) -> Column:
    headers = list(dict.fromkeys(part[role].header for part in sheets.values() if role in part))
    if len(set(map(header_currency, headers))) > 1:
        raise InputError(f"{origin}: its parts have {some_of(headers, 3)} for the {role}; use one currency in all")
    if lacking := [name for name, part in sheets.items() if role not in part]:
        remark(f"{origin}: no {role} column in {some_of(lacking, 3)}, so it is taken as blank there")
    cells = [part[role].text() if role in part else np.full(len(part.lines), "", object) for part in sheets.values()]
    return Column.of(headers[0], np.concatenate(cells).tolist())
