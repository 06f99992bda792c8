"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SCENARIO_HELP = (
    "A built-in name or a file; or many: a generator such as 'RandomMarkets(5)', names parted by commas, or a folder."
)

EnvOption = Annotated[str, typer.Option("--env", metavar="ID", help="The environment; see `crowdpromo list`.")]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="The random seed.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]
WorkersOption = Annotated[int, typer.Option("--workers", metavar="N", min=1, max=256, help="Local processes.")]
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
