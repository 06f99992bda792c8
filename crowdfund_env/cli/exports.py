"""The flags with which ``fit`` and ``import`` read a platform's files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..market.exports.remarks import Remarks, collected
from .output import say

ProjectsArgument = Annotated[Path, typer.Argument(metavar="PROJECTS", help="The project table: CSV, TSV or xlsx.")]
PromotionOption = Annotated[
    float | None, typer.Option(metavar="BETA", help="The promotion effect to assume, as a log of odds.")
]
ColumnOption = Annotated[
    list[str] | None, typer.Option(metavar="ROLE=HEADER", help="Name a column of the project table; may be repeated.")
]
PledgeColumnOption = Annotated[
    list[str] | None, typer.Option(metavar="ROLE=HEADER", help="Name a column of the pledge log; may be repeated.")
]
DateOrderOption = Annotated[str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read 01/02/2015.")]
DecimalOption = Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark, for 1.234.")]
EncodingOption = Annotated[str | None, typer.Option(metavar="NAME", help="The files' encoding, such as cp1250.")]
CurrencyOption = Annotated[
    str | None, typer.Option(metavar="CODE", help="The currency to work in; others need a --rate, or are skipped.")
]
RateOption = Annotated[
    list[str] | None, typer.Option(metavar="CODE=NUMBER", help="What one CODE is worth in --currency; may be repeated.")
]


def reading_options(
    column: list[str] | None, pledge_column: list[str] | None, rate: list[str] | None, **plain: str | None
) -> dict[str, Any]:
    return {
        "columns": _pairs("--column", "ROLE=HEADER", column),
        "pledge_columns": _pairs("--pledge-column", "ROLE=HEADER", pledge_column),
        "rates": _pairs("--rate", "CODE=NUMBER", rate),
        **plain,
    }


def _pairs(flag: str, form: str, given: list[str] | None) -> dict[str, str]:
    for text in given or ():
        if "=" not in text:
            raise InputError(f"{flag} takes {form}, not {text!r}")
    return {key.strip().lower(): value.strip() for key, _, value in (text.partition("=") for text in given or ())}


def check_outputs(outputs: list[Path], inputs: list[Path | None]) -> None:
    """Refuse, before any work, to write over what is being read."""
    for out in outputs:
        if out.is_dir() or not out.name:
            raise InputError(f"{out} is a folder; --out takes the name of a file")
        if any(path and path.exists() and out.exists() and out.samefile(path) for path in inputs):
            raise InputError(f"{out} is also an input; choose another --out")


@contextmanager
def reported(as_json: bool) -> Iterator[Remarks]:
    """Print what was skipped or assumed. An error repeats it, as it may be the cause."""
    with collected() as report:
        try:
            yield report
        except InputError as error:
            raise InputError(
                "\n".join([f"{error}.", *(f"{line}." for line in report.lines)]).removesuffix(".")
            ) from None
    if not as_json:
        for line in report.lines:
            say(line)


def money(amount: float, scale: float) -> str:
    """Whole amounts, unless ``scale``, the least that matters, is under one."""
    return f"{amount:z,.{0 if scale >= 1 else 2}f}"
