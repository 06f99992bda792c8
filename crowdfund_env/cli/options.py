"""Flags that several commands share."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError

SCENARIO_HELP = (
    "A built-in name or a file; or many: a generator such as 'RandomMarkets(5)', names parted by commas, or a folder."
)

EnvOption = Annotated[str, typer.Option("--env", metavar="ID", help="The environment; see `crowdpromo list`.")]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="The random seed.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        min=1,
        max=256,
        envvar="CROWDPROMO_WORKERS",
        help="Local processes; by default, one a core where that shortens the run.",
    ),
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
RunFolderOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Save results and a report here, or resume the run that is here."),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace whatever run --out holds; leave it out to resume.")
]
EnvOptionsOption = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="KEY=VALUE", help="An env option, such as decision_interval=25; may be repeated."),
]


def parse_options(texts: list[str] | None) -> dict[str, object]:
    """The values of ``--option``. One that is neither JSON nor Python's ``True`` or ``False`` is text."""
    options: dict[str, object] = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--option takes KEY=VALUE, not {text!r}")
        try:
            options[key] = json.loads(value)
        except ValueError:
            options[key] = {"True": True, "False": False}.get(value, value)
    return options
