"""``crowdpromo fit``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.storage.files import all_or_nothing, atomic_file
from . import exports
from .options import JsonOption
from .output import print_json, print_table, say

if TYPE_CHECKING:
    from ..market import Fit


@exports.reads_export
def fit(
    projects: exports.ProjectsArgument,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model file; its plot goes beside it.")],
    pledges: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The pledge log, unless the table holds daily snapshots.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="Use nothing after this day.")] = None,
    since: Annotated[str | None, typer.Option(metavar="DATE", help="Use campaigns launched from this day.")] = None,
    promotion: exports.PromotionOption = None,
    cap: Annotated[float, typer.Option(metavar="SHARE", help="Herding stops at this funded share; or inf.")] = 1.0,
    surge_days: Annotated[int, typer.Option(metavar="N", help="Days of launch surge, and of deadline surge.")] = 7,
    backtest: Annotated[
        str | None, typer.Option(metavar="DATE", help="Forecast the campaigns launched after --until, up to DATE.")
    ] = None,
    promotions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The calendar that `today` keeps, or a list of campaign and date."),
    ] = None,
    promotion_column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=HEADER", help="Name a column of that list; may be repeated.")
    ] = None,
    *,
    reading: exports.ReadingOptions,
    as_json: JsonOption = False,
) -> None:
    """Fit the choice model to a platform's pledge histories."""
    from .. import market

    plots = [out.parent / f"{out.stem}-{kind}.png" for kind in ("fit", "calibration")]
    exports.check_outputs([out, *plots], [projects, pledges, promotions])
    reading["promotion_columns"] = exports.pairs("--promotion-column", "ROLE=HEADER", promotion_column)
    with exports.reported(as_json) as report:
        result = market.fit(
            projects,
            pledges,
            until=until,
            since=since,
            promotion=promotion,
            cap=cap,
            surge_days=surge_days,
            backtest=backtest,
            promotions=promotions,
            **reading,
        )
    drawn = {path: source for path, source in zip(plots, (result, result.backtest), strict=True) if source}
    with all_or_nothing():
        result.save(out)
        for path, source in drawn.items():
            with atomic_file(path) as file:
                source.figure().savefig(file, format="png", dpi=100)
    if as_json:
        print_json(_document(result) | {"model": str(out), "plots": list(map(str, drawn))} | report.to_dict())
    else:
        _print(result)
        say(f"Wrote {', '.join(map(str, [out, *drawn]))}")


def _document(result: "Fit") -> dict[str, object]:
    model = result.model
    test = result.backtest
    return {
        "format": 1,
        "campaigns": result.campaigns,
        "pledges": result.pledges,
        "estimates": {
            name: {"estimate": value, "standard_error": error, "ci95": [value - 1.96 * error, value + 1.96 * error]}
            for name, (value, error) in model.estimates().items()
        },
        "promotion": model.choice.promotion,
        "promotion_is_assumed": model.promotion_is_assumed,
        "promotion_is_randomised": result.draws is not None,
        "explored_days": result.draws.days if result.draws else 0,
        "backtest": test
        and {
            "campaigns": len(test.won),
            "brier": {name: {"score": s, "standard_error": error} for name, (s, error) in test.scores().items()},
            "success_rate": float(test.won.mean()),
            "forecast_success_rate": float(test.forecasts["simulator"].mean()),
            "forecast_over_actual_money": test.money,
        },
        "notes": model.notes,
    }


def _print(result: "Fit") -> None:
    model = result.model
    say(model.description)
    rows = [
        [name, f"{value:.3f}", f"{error:.3f}", f"{value - 1.96 * error:.3f} to {value + 1.96 * error:.3f}"]
        for name, (value, error) in model.estimates().items()
    ]
    if model.promotion_is_assumed:
        rows.insert(0, ["promotion", f"{model.choice.promotion:.3f}", "assumed", ""])
    say()
    print_table(["term", "estimate", "standard error", "95% interval"], rows)
    say()
    if test := result.backtest:
        say(f"Forecasts for {len(test.won):,} later campaigns, each made after its first quarter:")
        rows = [[name, f"{score:.3f}", f"{error:.3f}"] for name, (score, error) in test.scores().items()]
        print_table(["method", "Brier score", "standard error"], rows)
        say(
            f"The simulator expected {test.forecasts['simulator'].mean():.0%} to succeed, and {test.won.mean():.0%} "
            f"did. It expected {test.money:.2f} times the money that they raised."
        )
        say()
    for note in model.notes:
        say(f"note: {note}")
