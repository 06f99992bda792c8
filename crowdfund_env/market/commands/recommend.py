"""``recommend``: which campaign to put in each slot today, and why."""

from dataclasses import asdict, dataclass
from os import PathLike

import numpy as np

from ...campaign.parameters import MAX_HORIZON
from ...core.errors import InputError, whole_number
from ...core.rng import seed_key
from ...core.types import Flags
from ...promo.scenario import Scenario
from ..estimation.model import checked_promotion
from ..estimation.notes import ASSUMED, NoteKind, migrated, of_kind, without
from ..estimation.randomised_effect import Z95
from ..scenarios.whatif import STRENGTHS, Effects, WhatIf
from ..scenarios.whatif_beliefs import BeliefWhatIf, why_not_by_beliefs
from ..scenarios.whatif_kernels import HELD, OWN, RIVALS, WON, WON_PROMOTED

_EPISODES = (50, 10**7)
_MAX_DAYS = 1000
_DAYS_WITHOUT_CALENDAR = 30  # in the horizon
_DECIMALS = 8


@dataclass(frozen=True)
class Candidate:
    """What promoting one campaign alone would do. Amounts are in the scenario's currency.

    Attributes:
        project: Its place in the scenario.
        name: Its name.
        goal: Its goal.
        raised: What it has raised so far.
        days_left: The days to its deadline, or None if the scenario has no calendar.
        chance_without: Its chance of success if nothing is promoted.
        chance_with: Its chance of success if it is promoted.
        extra_pledged: The extra money pledged to it while it is promoted.
        own_gain: What that adds to the money it keeps, once herding and all-or-nothing are counted.
        rivals_loss: What the other campaigns lose.
        gain: Its own gain less their loss.
        ci95: The 95% interval of ``gain``, which covers simulation error only.
        raised_estimated: Whether ``raised`` is an estimate, not a record.
        goal_estimated: The same for ``goal``.
    """

    project: int
    name: str
    goal: float
    raised: float
    days_left: float | None
    chance_without: float
    chance_with: float
    extra_pledged: float
    own_gain: float
    rivals_loss: float
    gain: float
    ci95: tuple[float, float]
    raised_estimated: bool = False
    goal_estimated: bool = False


@dataclass(frozen=True)
class Slate:
    """The choice if the promotion effect were ``factor`` times the scenario's. A slot is left out if none gains."""

    factor: float
    promotion: float
    picks: tuple[Candidate, ...]
    too_close: tuple[str, ...]  # campaigns that simulation error cannot tell from the last pick


@dataclass(frozen=True)
class Recommendation:
    """What ``recommend`` advises.

    Attributes:
        scenario: The scenario's name.
        date: The day on which it starts, if it has a calendar.
        currency: That of every amount.
        slots: The number of slots.
        epochs: How long the promotion lasts.
        days: The same in days, if the scenario has a calendar.
        promotion: The promotion effect, as a log of odds.
        episodes: The number simulated.
        seed: Their seed.
        picks: The campaigns to promote, best first. A slot is left out if none gains more than its rivals lose.
        too_close: The campaigns that simulation error cannot tell from the last pick.
        candidates: Every live campaign, best first.
        sensitivity: The picks at half the promotion effect, at the effect itself, and at twice it.
        notes: The caveats.
    """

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

    def to_dict(self) -> dict[str, object]:
        """The document that ``--json`` prints."""
        return {"format": 1, **asdict(self)}


def recommend(
    scenario: Scenario | str | PathLike[str],
    *,
    days: int | None = None,
    epochs: int | None = None,
    slots: int | None = None,
    promotion: float | None = None,
    episodes: int | None = None,
    seed: int = 0,
) -> Recommendation:
    """Rank the live campaigns by what promoting each adds to the money that all successful campaigns raise.

    Args:
        scenario: What ``import_campaigns`` returned or saved, or any other scenario of ``CrowdPromo-v0``.
        days: How long the promotion lasts; one day by default. Nothing is promoted after it.
        epochs: The same in epochs, for a scenario with no calendar.
        slots: The slots to fill, in place of the scenario's.
        promotion: The effect to assume, as a log of odds, in place of the scenario's.
        episodes: The number to simulate; by default as many as a fixed amount of work allows.
        seed: The seed of the simulation.

    Returns:
        The picks, the whole ranking, and how the picks depend on the promotion effect.

    Raises:
        InputError: The scenario cannot be read, an argument is out of range, or no campaign is live.
        Unsupported: An episode has too many pledges to simulate.
    """
    market = Scenario.load(scenario)
    market = market.model_copy(update={"notes": migrated(market.notes)})
    seed_key(seed)
    if slots is not None:
        market = market.replace(slots=slots)
    if promotion is not None:
        market = _assuming(promotion, market)
    hold = _duration(market, days, epochs)
    obstacle = why_not_by_beliefs(market, hold)
    simulation = WhatIf(market, hold, seed) if obstacle else BeliefWhatIf(market, hold, seed)
    if not simulation.candidates.any():
        raise InputError(f"{market.name}: no campaign is live in the first {hold:,} epochs; pass --days or --epochs")
    effects = simulation.effects(None if episodes is None else whole_number("--episodes", episodes, *_EPISODES))
    rankings = [_ranking(market, effects, s, simulation.candidates) for s in range(len(STRENGTHS))]
    slates = [_slate(market, factor, ranking) for factor, ranking in zip(STRENGTHS, rankings, strict=True)]
    main = STRENGTHS.index(1)
    calendar = market.calendar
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
        notes=(*market.notes, *_caveats(market, obstacle)),
    )


def _assuming(promotion: float, market: Scenario) -> Scenario:
    """``market`` with one promotion effect for all backers, and a note that it is assumed."""
    return market.replace(
        promotion=checked_promotion(promotion),
        segments=[segment.model_copy(update={"promotion": None}) for segment in market.segments],
        notes=[ASSUMED.write(), *without(NoteKind.PROMOTION, market.notes)],
    )


def _caveats(market: Scenario, obstacle: str | None) -> list[str]:
    notes = [
        "Each gain is for promoting that campaign alone, and nothing afterwards, net of what the scenario's other "
        "campaigns lose. Its interval covers simulation error only, not error in the model or the promotion effect."
    ]
    if obstacle and market.calendar:
        notes.append(
            f"This scenario is played as in CrowdPromo-v0, with no drift and no closing of gaps, because {obstacle}. "
            "Real campaigns near their goal are safer than that."
        )
    if obstacle and any(project.attraction_sd for project in market.projects):
        notes.append("Chances and gains average over each campaign's attraction_sd, which the leaderboard ignores.")
    return notes


def _duration(market: Scenario, days: int | None, epochs: int | None) -> int:
    if days is not None and epochs is not None:
        raise InputError("pass --days or --epochs, not both")
    if epochs is not None:
        return min(whole_number("--epochs", epochs, 1, MAX_HORIZON), market.horizon)
    if market.calendar:
        days = 1 if days is None else whole_number("--days", days, 1, _MAX_DAYS)
        return min(days * market.calendar.epochs_per_day, market.horizon)
    if days is not None:
        raise InputError(f"{market.name} has no calendar, so a day has no length; pass --epochs")
    return max(market.horizon // _DAYS_WITHOUT_CALENDAR, 1)


def _ranking(market: Scenario, effects: Effects, strength: int, live: Flags) -> tuple[Candidate, ...]:
    unit = market.score_unit()[0]
    names = market.project_names
    gains = effects.gain[strength]
    goal_estimated = bool(of_kind(NoteKind.ESTIMATED_GOALS, market.notes))
    candidates = []
    for j in sorted(np.flatnonzero(live).tolist(), key=lambda j: -gains[j]):
        project = market.projects[j]
        mean = effects.mean[:, strength, j].tolist()
        gain = float(unit * gains[j])
        margin = float(unit * Z95 * effects.error[strength, j])
        end = project.end or market.horizon
        candidates.append(
            Candidate(
                project=j,
                name=names[j],
                goal=round(unit * project.goal, _DECIMALS),
                raised=round(unit * project.raised, _DECIMALS),
                days_left=end / market.calendar.epochs_per_day if market.calendar else None,
                chance_without=round(mean[WON], _DECIMALS),
                chance_with=round(mean[WON_PROMOTED], _DECIMALS),
                extra_pledged=unit * mean[HELD],
                own_gain=unit * mean[OWN],
                rivals_loss=0.0 - unit * mean[RIVALS],
                gain=gain,
                ci95=(gain - margin, gain + margin),
                raised_estimated=project.raised_estimated,
                goal_estimated=goal_estimated,
            )
        )
    return tuple(candidates)


def _slate(market: Scenario, factor: float, ranking: tuple[Candidate, ...]) -> Slate:
    picks = tuple(candidate for candidate in ranking[: market.slots] if candidate.gain > 0)
    close = [other.name for other in ranking[len(picks) :] if picks and _too_close(picks[-1], other)]
    return Slate(factor, factor * market.promotion, picks, tuple(close))


def _too_close(ahead: Candidate, behind: Candidate) -> bool:
    margin = np.hypot(ahead.ci95[1] - ahead.gain, behind.ci95[1] - behind.gain)
    return bool(ahead.gain - behind.gain < margin)
