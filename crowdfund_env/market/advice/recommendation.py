"""``recommend``: which campaign to put in each slot today, and why."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError, whole_number
from ...core.rng import seed_key
from ...promo.scenario import MAX_HORIZON, Scenario
from ..estimation.model import ASSUMED_NOTE, checked_promotion
from ..forecast.paths import HELD, OWN, RIVALS, WON, WON_PROMOTED
from ..forecast.whatif import STRENGTHS, Effects, WhatIf

_Z = 1.959964


@dataclass(frozen=True)
class Candidate:
    """What promoting one campaign alone would do. Amounts are in the scenario's currency."""

    project: int
    name: str
    goal: float
    raised: float
    days_left: float | None
    chance_without: float
    chance_with: float
    extra_pledged: float  # while it is promoted
    own_gain: float
    rivals_loss: float
    gain: float
    ci95: tuple[float, float]


@dataclass(frozen=True)
class Slate:
    """The choice if the promotion effect were ``factor`` times the scenario's. A slot is left out if none gains."""

    factor: float
    promotion: float
    picks: tuple[Candidate, ...]
    too_close: tuple[str, ...]  # campaigns that simulation error cannot tell from the last pick


@dataclass(frozen=True)
class Recommendation:
    """``picks`` fill the slots, ``candidates`` ranks every live campaign, and ``sensitivity`` varies the effect."""

    scenario: str
    date: str | None
    currency: str
    slots: int
    epochs: int
    days: float | None
    promotion: float
    episodes: int
    seed: int
    picks: tuple[Candidate, ...]
    too_close: tuple[str, ...]
    candidates: tuple[Candidate, ...]
    sensitivity: tuple[Slate, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that ``--json`` prints."""
        return {"format": 1, **asdict(self)}


def recommend(
    scenario: Any,
    *,
    days: int | None = None,
    epochs: int | None = None,
    slots: int | None = None,
    promotion: float | None = None,
    episodes: int | None = None,
    seed: int = 0,
) -> Recommendation:
    """Rank the live campaigns by what promoting each adds to the money that all successful campaigns raise.

    The promotion lasts ``days`` (one by default) or ``epochs``, and nothing is promoted after it. ``slots`` and
    ``promotion`` replace the scenario's. ``episodes`` is by default as many as a fixed amount of work allows.
    """
    market = Scenario.load(scenario)
    seed_key(seed)
    notes = list(market.notes)
    if slots is not None:
        market = market.replace(slots=slots)
    if promotion is not None:
        segments = [segment.model_copy(update={"promotion": None}) for segment in market.segments]
        market = market.replace(promotion=checked_promotion(promotion), segments=segments)
        notes = [ASSUMED_NOTE, *(note for note in notes if not note.startswith("The promotion effect"))]
    hold = _duration(market, days, epochs)
    simulation = WhatIf(market, hold, seed)
    if not simulation.candidates.any():
        raise InputError(f"{market.name}: no campaign is live in the first {hold:,} epochs; pass --days or --epochs")
    effects = simulation.effects(None if episodes is None else whole_number("--episodes", episodes, 50, 10**7))
    rankings = [_ranking(market, effects, s, simulation.candidates) for s in range(len(STRENGTHS))]
    slates = [_slate(market, factor, ranking) for factor, ranking in zip(STRENGTHS, rankings, strict=True)]
    main, calendar = STRENGTHS.index(1), market.calendar
    notes.append(
        "Each gain is for promoting that campaign alone, and nothing afterwards, net of what the scenario's other "
        "campaigns lose. Its interval covers simulation error only, not error in the model or the promotion effect."
    )
    if any(project.attraction_sd for project in market.projects):
        notes.append("Chances and gains average over each campaign's attraction_sd, which the leaderboard ignores.")
    return Recommendation(
        scenario=market.name,
        date=calendar.date.isoformat() if calendar else None,
        currency=market.score_unit()[1],
        slots=market.slots,
        epochs=hold,
        days=hold / calendar.epochs_per_day if calendar else None,
        promotion=market.promotion,
        episodes=effects.episodes,
        seed=int(seed),
        picks=slates[main].picks,
        too_close=slates[main].too_close,
        candidates=rankings[main],
        sensitivity=tuple(slates),
        notes=tuple(notes),
    )


def _duration(market: Scenario, days: int | None, epochs: int | None) -> int:
    if days is not None and epochs is not None:
        raise InputError("pass --days or --epochs, not both")
    if epochs is not None:
        return min(whole_number("--epochs", epochs, 1, MAX_HORIZON), market.horizon)
    if market.calendar:
        days = 1 if days is None else whole_number("--days", days, 1, 1000)
        return min(days * market.calendar.epochs_per_day, market.horizon)
    if days is not None:
        raise InputError(f"{market.name} has no calendar, so a day has no length; pass --epochs")
    return max(market.horizon // 30, 1)


def _ranking(market: Scenario, effects: Effects, s: int, live: Any) -> tuple[Candidate, ...]:
    unit, names, gains, candidates = market.score_unit()[0], market.project_names, effects.gain[s], []
    for j in sorted(np.flatnonzero(live).tolist(), key=lambda j: -gains[j]):
        project, mean = market.projects[j], effects.mean[:, s, j].tolist()
        gain, margin = float(unit * gains[j]), float(unit * _Z * effects.error[s, j])
        end = project.end or market.horizon
        candidates.append(
            Candidate(
                project=j,
                name=names[j],
                goal=round(unit * project.goal, 8),
                raised=round(unit * project.raised, 8),
                days_left=end / market.calendar.epochs_per_day if market.calendar else None,
                chance_without=round(mean[WON], 8),
                chance_with=round(mean[WON_PROMOTED], 8),
                extra_pledged=unit * mean[HELD],
                own_gain=unit * mean[OWN],
                rivals_loss=0.0 - unit * mean[RIVALS],
                gain=gain,
                ci95=(gain - margin, gain + margin),
            )
        )
    return tuple(candidates)


def _slate(market: Scenario, factor: float, ranking: tuple[Candidate, ...]) -> Slate:
    picks = tuple(candidate for candidate in ranking[: market.slots] if candidate.gain > 0)
    close = [
        other.name
        for other in ranking[len(picks) :]
        for last in picks[-1:]
        if last.gain - other.gain < np.hypot(last.ci95[1] - last.gain, other.ci95[1] - other.gain)
    ]
    return Slate(factor, factor * market.promotion, picks, tuple(close))
