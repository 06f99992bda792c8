"""``crowdpromo solve``."""

from enum import StrEnum
from typing import Annotated

import typer

from ..registration import DEFAULT_ENV
from .options import EnvOption, JsonOption
from .output import print_json, say


class Effort(StrEnum):
    """The choices of ``--effort``."""

    NORMAL = "normal"
    HIGH = "high"


def solve(
    scenario: Annotated[str | None, typer.Option("--scenario", metavar="S", help="A built-in name or a file.")] = None,
    env: EnvOption = DEFAULT_ENV,
    effort: Annotated[
        Effort, typer.Option(help="high may spend two minutes on a tighter bound, which later runs then use.")
    ] = Effort.NORMAL,
    cache: Annotated[bool, typer.Option(help="Use and keep earlier results.")] = True,
    as_json: JsonOption = False,
) -> None:
    """Find a scenario's optimum, or an upper bound where it is too large."""
    from ..harness import reference
    from ..harness.resolve import load_scenario

    loaded = load_scenario(scenario, env)
    solution = reference.solve(loaded, cache=cache, effort=effort.value)
    if as_json:
        about = {"format": 1, "env": loaded.env_id, "scenario": loaded.name, "notes": loaded.notes}
        print_json({**about, **vars(solution)})
        return
    size, unit = loaded.score_unit()

    def amount(value: float) -> str:
        return f"{value:.6f}" + (f" units = {value * size:,.2f} {unit}".rstrip() if unit or size != 1 else "")

    say(f"{loaded.env_id}, {loaded.name}")
    say(f"optimum: {'not computed' if solution.optimum is None else amount(solution.optimum)}")
    say(f"upper bound: {amount(solution.upper_bound)}")
    say(f"method: {solution.method}")
    for key, value in solution.details.items():
        say(f"{key.replace('_', ' ')}: {_brief(value)}")
    for note in loaded.notes:
        say(f"note: {note}")


def _brief(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else f"{value:,}" if type(value) is int else str(value)
