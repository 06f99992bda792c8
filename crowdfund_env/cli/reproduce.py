"""``crowdpromo reproduce``."""

import io
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError, unknown
from ..core.storage.files import write_atomic
from ..harness.reproduction import Cell, Plot, Request, Table
from ..registration import DEFAULT_ENV
from .options import EnvOption, JsonOption, SeedOption
from .output import print_json, print_table, say


def reproduce(
    env: EnvOption = DEFAULT_ENV,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Run this experiment only; may be repeated.")
    ] = None,
    skip: Annotated[
        list[str] | None, typer.Option(metavar="POLICY", help="Leave this policy out; may be repeated.")
    ] = None,
    episodes: Annotated[
        int | None,
        typer.Option(metavar="N", min=2, max=10**7, help="Episodes or instances; each experiment has a default."),
    ] = None,
    seed: SeedOption = 0,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where plots go.")] = Path("runs/reproduce"),
    as_json: JsonOption = False,
) -> None:
    """Rerun a paper's tables and figures, with our values beside the printed ones."""
    from ..core.family import get_family
    from ..harness.plugins import hook, policy_targets

    env = get_family(env).env_id
    experiments = hook("reproduce", env)
    for kind, names, known in (("experiment", only, experiments), ("policy", skip, policy_targets(env))):
        for name in set(names or ()) - set(known):
            raise InputError(unknown(kind, name, known))
    request = Request(episodes, seed, tuple(skip or ()))
    tables: list[dict[str, object]] = []
    plots: list[str] = []
    for name in only or experiments:
        for item in experiments[name](request):
            if isinstance(item, Plot):
                plots.append(path := _save(item, out))
                if not as_json:
                    say(f"Wrote {path}")
            else:
                tables.append({"experiment": name, **asdict(item)})
                if not as_json:
                    _print(item, name)
    if as_json:
        print_json({"format": 1, "env": env, "seed": seed, "tables": tables, "plots": plots})


def _save(plot: Plot, folder: Path) -> str:
    image = io.BytesIO()
    path = folder / f"{plot.name}.png"
    plot.figure.savefig(image, format="png", dpi=110)
    write_atomic(path, image.getvalue())
    return str(path)


def _print(table: Table, name: str) -> None:
    cells = {(cell.row, cell.column): _text(cell, table.decimals) for cell in table.cells}
    rows, columns = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True)) if cells else ([], [])
    say(f"{table.title} [--only {name}]")
    print_table(["", *columns], [[row, *(cells.get((row, column), "") for column in columns)] for row in rows])
    say("Each cell: ours, ± its 95% interval unless exact, (the paper's).")
    if table.note:
        say(table.note)
    say()


def _text(cell: Cell, decimals: int) -> str:
    text = f"{cell.ours:.{decimals}f}"
    if cell.ci95 is not None:
        text += f" ±{(cell.ci95[1] - cell.ci95[0]) / 2:.{decimals}f}"
    return text if cell.printed is None else f"{text} ({cell.printed:.{decimals}f})"
