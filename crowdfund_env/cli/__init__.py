"""The ``crowdpromo`` command. Each command is one thin module that imports what it needs when it runs."""

import sys

import typer

from ..core.collector import collect_seldom
from ..core.display.text import printable
from ..core.errors import InputError
from ..core.interrupts import stopping_promptly
from .benchmark import benchmark
from .fit import fit
from .importing import import_campaigns
from .leaderboard import leaderboard
from .listing import list_everything
from .recommend import recommend
from .replay import replay
from .report import report
from .reproduce import reproduce
from .solve import solve
from .today import today
from .train import train

app = typer.Typer(
    help="Rank promotion policies, solve scenarios, train agents and plan from a platform's own data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help starts faster
)
app.command("list")(list_everything)
app.command()(leaderboard)
app.command()(benchmark)
app.command()(report)
app.command()(solve)
app.command()(reproduce)
app.command()(train)
app.command()(today)
app.command()(fit)
app.command("import")(import_campaigns)
app.command()(recommend)
app.command()(replay)


def main() -> None:
    """Exit with 2 and one message for bad input, or for a file that cannot be read or written."""
    collect_seldom()
    try:
        with stopping_promptly():
            app(prog_name="crowdpromo")
    except InputError as error:
        _stop(str(error))
    except OSError as error:
        _stop(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _stop(message: str) -> None:
    lines = map(printable, message.split("\n"))
    print("error:", "\n".join(lines), file=sys.stderr)
    sys.exit(2)
