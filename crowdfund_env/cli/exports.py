"""What the commands that read a platform's files share."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..market.exports.arguments import ReadingOptions
from ..market.exports.remarks import Remarks, collected
from .output import say

ProjectsArgument = Annotated[
    Path,
    typer.Argument(
        metavar="PROJECTS", help="The project table: CSV, xlsx, JSON or Parquet; packed, or a folder of parts."
    ),
]
PromotionOption = Annotated[
    float | None, typer.Option(metavar="BETA", help="The promotion effect to assume, as a log of odds.")
]
DiversionOption = Annotated[
    float, typer.Option(metavar="SHARE", help="The share of promotion's extra pledges that other campaigns lose.")
]
ModelOption = Annotated[
    str | None, typer.Option("--model", metavar="MODEL", help="What `fit` wrote; by default, a fit to the log.")
]
SnapshotOption = Annotated[
    bool, typer.Option("--snapshot", help="The table's totals are that morning's, not final ones.")
]
SlotsOption = Annotated[int, typer.Option(metavar="N", help="Campaigns that can be promoted at once.")]
MaxDaysOption = Annotated[int | None, typer.Option(metavar="N", help="The most days in a row for one campaign.")]
PerCategoryOption = Annotated[int | None, typer.Option(metavar="N", help="The most slots a day for one category.")]


def _reading_flags(
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=HEADER", help="Name a column of the project table; may be repeated."),
    ] = None,
    pledge_column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=HEADER", help="Name a column of the pledge log; may be repeated.")
    ] = None,
    state: Annotated[
        list[str] | None,
        typer.Option(metavar="WORD=MEANING", help="Say that a state means live, ended, stopped, paid or unpaid."),
    ] = None,
    date_order: Annotated[str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read 01/02/2015.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark, for 1.234.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The files' encoding, such as cp1250.")] = None,
    currency: Annotated[
        str | None, typer.Option(metavar="CODE", help="The currency to work in; others need a --rate, or are skipped.")
    ] = None,
    rate: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE=NUMBER", help="What one CODE is worth in --currency; may be repeated."),
    ] = None,
    pledge_scale: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="Multiply the log's amounts by this: 0.01 for cents.")
    ] = None,
    time_zone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of the platform's days, such as Europe/Paris.")
    ] = None,
    exported: Annotated[
        str | None, typer.Option(metavar="DATE", help="The day of the export, if its files do not show it.")
    ] = None,
) -> ReadingOptions:
    return {
        "columns": pairs("--column", "ROLE=HEADER", column),
        "pledge_columns": pairs("--pledge-column", "ROLE=HEADER", pledge_column),
        "date_order": date_order,
        "decimal": decimal,
        "encoding": encoding,
        "currency": currency,
        "rates": pairs("--rate", "CODE=NUMBER", rate),
        "states": pairs("--state", "WORD=MEANING", state),
        "pledge_scale": pledge_scale,
        "time_zone": time_zone,
        "exported": exported,
    }


def reads_export(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags, in place of its keyword ``reading``, which then receives them."""
    flags = inspect.signature(_reading_flags).parameters
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        parameters += flags.values() if name == "reading" else [parameter]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        reading = _reading_flags(**{name: given.pop(name) for name in flags})
        command(reading=reading, **given)

    # Typer reads both.
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__dict__["__signature__"] = inspect.Signature(keywords)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def pairs(flag: str, form: str, given: list[str] | None) -> dict[str, str]:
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
    """Print how the files were read, and what was skipped or assumed. An error repeats that, as it may be the cause."""
    with collected() as report:
        try:
            yield report
        except InputError as error:
            raise InputError(".\n".join([str(error), *report.lines])) from None
    if not as_json:
        for file in report.files.values():
            for line in file.lines():
                say(line)
        for line in report.lines:
            say(line)
        say()


def marked(text: str, estimated: bool) -> str:
    """An amount, with its mark if it is an estimate."""
    return f"{text} (estimated)" if estimated else text


def money(amount: float, scale: float) -> str:
    """Whole amounts, unless ``scale``, the least that matters, is under one."""
    return f"{amount:z,.{0 if scale >= 1 else 2}f}"
