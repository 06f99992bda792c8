"""Forecasting campaigns that the fit has not seen, each from the first quarter of its run."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import scipy  # which loads scipy.optimize only when a fit needs it
from scipy import special

from ...campaign.forecast import SamplePaths, sample_paths
from ...core.display.progress import progress_bar
from ...core.errors import InputError
from ...core.types import Flags, Floats, Ints
from ..exports.records import Export, date_of
from .default_model import past_promotion, rules_of
from .model import MarketModel
from .panel import History, belief_states_at, counted, lay_out, raised_by

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PATHS = 400
_AT_A_TIME = 500  # campaigns


@dataclass(frozen=True)
class Backtest:
    """Whether each campaign ``won``, and the chance that each method gave it."""

    won: Flags = field(repr=False)
    forecasts: dict[str, Floats] = field(repr=False)
    money: float  # what the simulator expected successful campaigns to raise, over what they did

    def scores(self) -> dict[str, tuple[float, float]]:
        """Each method's Brier score, and its standard error."""
        errors = {name: (chances - self.won) ** 2 for name, chances in self.forecasts.items()}
        return {name: (float(e.mean()), float(e.std() / np.sqrt(len(e)))) for name, e in errors.items()}

    def figure(self) -> "Figure":
        """The calibration plot."""
        from .plots import calibration_figure

        return calibration_figure(self.won, self.forecasts)


def held_out(export: Export, until: int, last: int) -> Ints:
    """The campaigns launched after ``until``, up to ``last``, whose outcome is known."""
    projects = export.projects
    log = export.pledges
    assert log is not None
    launched = (until < projects.start) & (projects.start <= last) & ~projects.cancelled & ~projects.running
    launched &= (projects.logged_from <= projects.start) & (projects.deadline <= export.logged_until(log.day.max()))
    chosen = np.flatnonzero(launched & (projects.start < projects.deadline))
    if not len(chosen):
        raise InputError(f"--backtest: no campaign launched from {date_of(until + 1)} to {date_of(last)} has finished")
    return chosen


def forecast_at(model: MarketModel, history: History, which: Ints, age: Ints) -> SamplePaths:
    """The futures of the campaigns ``which`` from the morning of their day ``age``, as ``recommend`` plays them."""
    rules = rules_of(model)
    return sample_paths(
        rules, belief_states_at(rules, history, which, age, past_promotion(model)), _PATHS, np.uint64(0)
    )


def finished(export: Export, chosen: Ints) -> tuple[History, Floats]:
    """Their whole history, and what each raised in the end: by the table, where it says."""
    log = counted(export.log_until(np.inf))[0]
    history = lay_out(export.projects, log, chosen, int(log.day.max()))
    pledged = export.projects.pledged[chosen]
    return history, np.where(np.isnan(pledged), history.raised, pledged)


def run_backtest(export: Export, model: MarketModel, training: History, until: int, last: int) -> Backtest:
    history, final = finished(export, held_out(export, until, last))
    chances = np.zeros(len(final))
    money = 0.0
    with progress_bar("backtest", len(final)) as bar:
        for which in np.array_split(np.arange(len(final)), math.ceil(len(final) / _AT_A_TIME)):
            played = forecast_at(model, history, which, _quarter(history.length[which]))
            chances[which] = played.chance.mean(axis=1)
            money += played.total.mean(axis=1).sum()
            bar.advance(len(which))
    won = final >= history.goal
    forecasts = {"simulator": chances, **_baselines(training, history)}
    return Backtest(won, forecasts, float(money / max(final[won].sum(), 1e-9)))


def _quarter(length: Ints) -> Ints:
    return -(-length // 4)


def _early(history: History) -> tuple[Floats, Floats]:
    """The funded share after the first quarter, and the regression's design."""
    days = history.days
    early = days.age < _quarter(history.length)[days.campaign]
    share = raised_by(history, np.arange(len(history.goal)), _quarter(history.length)) / history.goal
    return share, np.stack([np.ones(len(share)), np.log(share + 0.01), np.log1p(history.total(days.count * early))], 1)


def _baselines(training: History, history: History) -> dict[str, Floats]:
    over = training.seen == training.length
    won = (training.raised >= training.goal)[over]
    known = _early(training)[1][over]
    share, design = _early(history)
    slopes = scipy.optimize.minimize(
        lambda w: np.logaddexp(0, (1 - 2 * won) * (known @ w)).sum() + 1e-3 * w @ w, np.zeros(3)
    ).x
    return {
        "logistic regression": special.expit(design @ slopes),
        "extrapolated pace": 1.0 * (share * history.length >= _quarter(history.length)),
        "base rate": np.full(len(share), won.mean() if len(won) else 0.5),
    }
