"""``fit``: a market model from a platform's pledge histories."""

import math
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Unpack

import numpy as np

from ...campaign.rules import MAX_SURGE_DAYS
from ...core.errors import InputError, whole_number
from ...core.types import Floats, Ints
from ..estimation.backtest import Backtest, run_backtest
from ..estimation.estimator import CAP, SURGE_DAYS, fit_log
from ..estimation.model import ASSUMED_PROMOTION, MarketModel, checked_promotion, figure
from ..estimation.notes import DRAWN, NOT_DRAWN, NoteKind, without
from ..estimation.panel import History
from ..estimation.randomised_effect import LEAST_DAYS, DrawnEffect, effect_from_draws
from ..exports.arguments import DateLike, ReadingOptions, TableLike
from ..exports.records import LATE_DAYS, Export, Pledges, date_of, day_number
from ..exports.remarks import remark, skipped
from ..live.export_date import begins_late

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fit:
    """What ``fit`` found.

    Attributes:
        model: The fitted model, which ``import_campaigns`` takes.
        campaigns: The number of campaigns behind it.
        pledges: The number of their pledges.
        backtest: How well it forecast later campaigns, if that was asked for.
        draws: The promotion effect and the days behind it, if it rests on random draws; otherwise None.
    """

    model: MarketModel
    campaigns: int
    pledges: int
    _history: History = field(repr=False)
    _fitted: Floats = field(repr=False)
    backtest: Backtest | None = None
    draws: DrawnEffect | None = None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model: JSON if ``path`` ends in ``.json``, otherwise TOML."""
        self.model.save(path)

    def figure(self) -> "Figure":
        """The fit against the data."""
        from ..estimation.plots import fit_figure

        return fit_figure(self._history, self._fitted)


def fit(
    projects: TableLike,
    pledges: TableLike | None,
    *,
    until: DateLike | None = None,
    since: DateLike | None = None,
    promotion: float | None = None,
    cap: float | None = CAP,
    surge_days: int = SURGE_DAYS,
    backtest: DateLike | None = None,
    promotions: TableLike | None = None,
    **reading: Unpack[ReadingOptions],
) -> Fit:
    """Learn from a platform's pledge histories how its backers behave.

    Rows that are left out are logged as warnings by the logger ``crowdfund_env.market``.

    Args:
        projects: The project table: a path or a DataFrame.
        pledges: The pledge log, with a row a pledge or a row a campaign a day. None if the table holds snapshots.
        until: Use nothing after this day.
        since: Use the campaigns launched from this day.
        promotion: The effect to assume, as a log of odds, where the log cannot show it; 1 by default.
        cap: The funded share at which herding stops, or None for no cap.
        surge_days: The days of launch surge, and of deadline surge.
        backtest: Also forecast the campaigns launched after ``until``, up to this day, and score the forecasts.
        promotions: Who was promoted when: the calendar that ``today`` keeps, or a list of campaign and date. If it
            holds enough random draws, the promotion effect is estimated from those alone.
        **reading: How to read the files; see ``docs/exports.md``.

    Returns:
        The model, with the size of the data behind it and any backtest.

    Raises:
        InputError: A file cannot be read without guessing, an argument is out of range, or the log is too thin.
    """
    from ..exports.reading import read_export

    last = math.inf if until is None else day_number(until, "--until")
    first = -math.inf if since is None else day_number(since, "--since")
    tested = None if backtest is None else day_number(backtest, "--backtest")
    if tested is not None and tested <= last:
        raise InputError("--backtest forecasts the campaigns launched after --until, so it needs an earlier --until")
    assumed = ASSUMED_PROMOTION if promotion is None else checked_promotion(promotion)
    if cap is not None and not cap > 0:
        raise InputError(f"--cap must be above 0, or inf for none, not {cap!r}")
    whole_number("--surge-days", surge_days, 0, MAX_SURGE_DAYS)
    export = read_export(projects, pledges, reading, promotions, None if until is None or backtest else int(last) + 1)
    if export.pledges is None:
        raise InputError("a fit needs a pledge log, or a table of daily snapshots; pass --pledges")
    log = export.log_until(last)
    skipped(export.log_origin, "after --until", len(export.pledges) - len(log))
    if not len(log):
        raise InputError(f"{export.log_origin}: there is no pledge to fit" + (f" up to {until}" if until else ""))
    chosen = _usable(export, log, first)
    if export.promotions is not None:
        log = export.promotions.marked(log)
    found = fit_log(export, log, chosen, assumed, None if cap == math.inf else cap, surge_days)
    draws = _measured(export, found.history, chosen, found.model)
    result = Fit(with_draws(found.model, draws), len(chosen), found.pledges, found.history, found.fitted, draws=draws)
    if promotion is not None and not result.model.promotion_is_assumed:
        remark("--promotion was not used, as the log shows the effect; pass it to import or recommend instead")
    if tested is None:
        return result
    return replace(result, backtest=run_backtest(export, result.model, result._history, int(last), tested))


def with_draws(model: MarketModel, draws: DrawnEffect | None) -> MarketModel:
    """``model`` with the effect that the ``draws`` show, and a note that says whether it rests on any."""
    if draws is None:
        return model if model.promotion_is_assumed else model.replace(notes=[*model.notes, NOT_DRAWN.write()])
    note = DRAWN.write(days=draws.days, effect=draws.estimate, error=draws.standard_error)
    return model.replace(
        choice=model.choice.model_copy(update={"promotion": figure(draws.estimate)}),
        standard_errors={"promotion": 0, **model.standard_errors} | {"promotion": figure(draws.standard_error)},
        notes=[*without(NoteKind.PROMOTION, model.notes), note],
    )


def _measured(export: Export, history: History, chosen: Ints, model: MarketModel) -> DrawnEffect | None:
    calendar = export.promotions
    if calendar is None or not (calendar.chance < 1).any():
        return None
    draws = effect_from_draws(history, chosen, calendar, model)
    if draws is None:
        remark(f"the random draws are too few to use: they need {LEAST_DAYS} days in the log, and some pledges on them")
    return draws


def _usable(export: Export, log: Pledges, since: float) -> Ints:
    """The campaigns whose whole past is in the log."""
    projects = export.projects
    last = log.day.max()
    logged = projects.opening + np.bincount(log.project, log.amount, len(projects))
    over = projects.deadline + LATE_DAYS <= last  # only then may its final state be known
    kept = np.ones(len(projects), bool)
    for reason, rows in {
        f"launched after {date_of(last)}, the last day fitted": projects.start > last,
        "launched before --since": projects.start < since,
        "launched before the log begins": begins_late(export, log),
        "cancelled, on a day that the table does not give": projects.cancelled & over,
        "the log holds under half of what it raised": over & (logged < projects.pledged / 2),
    }.items():
        skipped(export.origin, reason, int((rows & kept).sum()))
        kept &= ~rows
    inside = kept[log.project]
    late = log.day > projects.deadline[log.project] + LATE_DAYS
    skipped(export.log_origin, "its campaign is not fitted", int((~inside).sum()))
    skipped(export.log_origin, f"over {LATE_DAYS} days after the deadline", int((inside & late).sum()))
    return np.flatnonzero(kept)
