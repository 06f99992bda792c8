"""Fitting the terms of the choice model that all campaigns share.

Each day has a free level, which takes up traffic, weekdays and the denominator of equation (1). What is left
is the multinomial logit of which campaign a day's pledges go to, and needs no count of visitors.
"""

from dataclasses import dataclass

import numpy as np

from ...campaign.parameters import Herding, Surge
from ...core.display.progress import progress_bar
from ...core.errors import InputError
from ...core.types import Floats
from .design_matrix import Covariates, Design, build_design
from .likelihood import Likelihood
from .model import Choice, figure, term_values
from .panel import Days, History

_STATE_TERMS = ("herding.start", "herding.age", "surge.funded")  # those that a pledge changes
_LARGEST_UTILITY = 50
_POINTS_IN_A_DAY = (np.arange(12) + 0.5) / 12
_LARGEST_DAILY_CHANGE = 3  # in utility
_MOST_ROUNDS = 100
_USUAL_ROUNDS = 12
_SETTLED = 1e-3  # a change in every term below which the rounds stop
_NUDGE = 1e-4
_LEAST_INFORMATION_KEPT = 0.1
_LARGEST_TERM = 20

Terms = dict[str, float]


@dataclass(frozen=True)
class ChoiceFit:
    choice: Choice
    standard_errors: Terms
    spread: float  # of the campaigns' attractions
    fitted: Floats  # pledges on each day of the history
    notes: list[str]


def state_terms(history: History, days: Days, raised: Floats, cap: float | None) -> dict[str, Floats]:
    """What multiplies the terms that depend on the money ``raised``."""
    goal = history.goal[days.campaign]
    share = np.minimum(raised / goal, cap or np.inf)
    age = (days.age + 0.5) / history.length[days.campaign]
    return {"herding.start": share, "herding.age": share * age, "surge.funded": 1.0 * (raised >= goal)}


def covariates(history: History, cap: float | None, launch: int, deadline: int) -> Covariates:
    """What multiplies each term, at the start of each day."""
    days = history.days
    left = history.length[days.campaign] - 1 - days.age
    return {
        "promotion": days.promoted > 0.5,
        **state_terms(history, days, days.before, cap),
        **{f"surge.launch[{i}]": days.age == i for i in range(launch)},
        **{f"surge.deadline[{i}]": left == i for i in range(deadline)},
    }


def exposure(history: History, choice: Choice, promotion: float) -> Floats:
    """The pledges that each day would bring a campaign whose attraction is 0."""
    columns = covariates(history, choice.herding.cap, len(choice.surge.launch), len(choice.surge.deadline))
    values = term_values(choice) | {"promotion": promotion}
    utility = sum(values[name] * column for name, column in columns.items())
    return np.exp(np.clip(utility, -_LARGEST_UTILITY, _LARGEST_UTILITY))


def opening_counts(history: History, values: Terms, cap: float | None) -> Floats:
    """Each day's pledges, less what herding within the day added.

    Weighting a pledge by the day's opening rate over the rate that it met gives a count whose mean is the
    opening rate, even on a day that is busy for a reason the model does not know.
    """
    busy = history.days.count > 1
    days = history.days[busy]

    def pull(raised: Floats) -> Floats:
        terms = state_terms(history, days, raised, cap)
        return np.asarray(sum(values.get(name, 0) * column for name, column in terms.items()))

    opening = pull(days.before)
    weight = np.zeros(len(days))
    for point in _POINTS_IN_A_DAY:  # through the pledges that follow the first
        earlier = 1 + np.floor(point * (days.count - 1))
        met = pull(days.before + days.kept * earlier / days.count)
        weight += np.exp(np.clip(opening - met, -_LARGEST_DAILY_CHANGE, _LARGEST_DAILY_CHANGE))
    counts = history.days.count.copy()
    counts[busy] = 1 + (days.count - 1) * weight / len(_POINTS_IN_A_DAY)
    return counts


def fit_choice(history: History, cap: float | None, surge_days: int, promotion: float, listed: bool) -> ChoiceFit:
    """Fit the terms by maximum likelihood.

    Args:
        history: The campaigns' days.
        cap: The funded share at which herding stops, if any.
        surge_days: The days of launch surge, and of deadline surge.
        promotion: The effect to assume where the history cannot show it.
        listed: Whether the log has a row for a promoted day even when it brought nothing.

    Raises:
        InputError: The history is too thin for the fit to converge.
    """
    design = build_design(history, covariates(history, cap, surge_days, surge_days), listed)
    likelihood = _starting_point(history, design)
    values = _maximise(likelihood, history, design, cap)
    errors = _standard_errors(likelihood, history, design, values, cap)
    if wild := [name for name, value in values.items() if abs(value) > _LARGEST_TERM]:
        raise InputError(f"the fit did not converge: the log holds too few campaigns or pledges to show {wild[0]}")
    return ChoiceFit(
        choice=_choice({"promotion": promotion} | values, cap, surge_days),
        standard_errors={name: figure(error) for name, error in errors.items() if name != "goal"},
        spread=likelihood.spread,
        fitted=_fitted_counts(likelihood, history, design, values, cap),
        notes=design.notes,
    )


def _starting_point(history: History, design: Design) -> Likelihood:
    """Every term at 0, and each level at its mean count."""
    days = history.days
    likelihood = Likelihood(days.campaign[design.days], design.matrix)
    mean_count = np.bincount(design.level, days.count[design.days]) / np.bincount(design.level)
    likelihood.theta[len(design.terms) :] = np.log(mean_count)
    return likelihood


def _maximise(likelihood: Likelihood, history: History, design: Design, cap: float | None) -> Terms:
    """The opening counts and the hidden promoted days both depend on the terms, so they take turns with the fit."""
    values: Terms = {}
    with progress_bar("fitting", _USUAL_ROUNDS) as bar:
        for _ in range(_MOST_ROUNDS):
            before = values
            counts = opening_counts(history, before, cap)
            likelihood.maximise(design.on_rows(counts), design.hidden.durations())
            values = {name: float(value) for name, value in zip(design.terms, likelihood.theta, strict=False)}
            design.hidden.update(likelihood.expected())
            bar.advance(1)
            if all(abs(value - before.get(name, np.inf)) < _SETTLED for name, value in values.items()):
                break
    return values


def _standard_errors(
    likelihood: Likelihood, history: History, design: Design, values: Terms, cap: float | None
) -> Terms:
    """They allow for the counts' having been worked out from the terms, and for promoted days that are hidden."""
    counts = opening_counts(history, values, cap)
    responses = np.zeros((len(design.days), len(design.terms)), np.float32)
    for k, name in enumerate(design.terms):
        if name in _STATE_TERMS:
            nudged = opening_counts(history, values | {name: values[name] + _NUDGE}, cap)
            responses[:, k] = design.on_rows(nudged - counts) / _NUDGE
    errors = dict(zip(design.terms, likelihood.standard_errors(responses), strict=True))
    if "promotion" in errors:
        lost_share = design.hidden.lost_information(likelihood.expected()) * errors["promotion"] ** 2
        errors["promotion"] /= np.sqrt(max(1 - lost_share, _LEAST_INFORMATION_KEPT))
    return errors


def _fitted_counts(
    likelihood: Likelihood, history: History, design: Design, values: Terms, cap: float | None
) -> Floats:
    """Each day's expected pledges, with herding within the day put back."""
    opening = np.bincount(design.days, likelihood.expected() * design.hidden.durations(), len(history.days))
    return opening + history.days.count - opening_counts(history, values, cap)


def _choice(values: Terms, cap: float | None, surge_days: int) -> Choice:
    def term(name: str) -> float:
        return figure(values.get(name, 0))

    def steps(end: str) -> tuple[float, ...]:
        return tuple(term(f"surge.{end}[{i}]") for i in range(surge_days))

    return Choice(
        promotion=term("promotion"),
        herding=Herding(start=term("herding.start"), age=term("herding.age"), cap=cap),
        surge=Surge(launch=steps("launch"), deadline=steps("deadline"), funded=term("surge.funded")),
    )
