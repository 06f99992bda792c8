"""``replay``: policies played on a platform's own history."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ...campaign.parameters import MAX_SLOTS
from ...core.errors import InputError, whole_number
from ...core.rng import seed_key
from ...core.types import Flags, Ints
from ...harness.adapters import PolicyLike
from ...harness.leaderboard.board import Board, Origin
from ...harness.leaderboard.plan import versions
from ...harness.leaderboard.store import replacing_run, save_board
from ...harness.resolve import policy_label
from ...platform.metrics import TRADE_OFF
from ...platform.scenario import MAX_DAYS, MAX_ROWS, PlatformScenario
from ..estimation.default_model import choose_model, promotion_note
from ..estimation.model import MarketModel, checked_promotion
from ..estimation.notes import ASSUMED, NoteKind, without
from ..exports.arguments import DateLike, ReadingOptions, TableLike
from ..exports.records import Export, Pledges, date_of, day_number
from ..exports.remarks import skipped
from ..history.from_export import counted_as_before, real_history
from ..history.gains import Blocks
from ..history.instance import ReplayInstance, check_rows, rows_for
from ..history.jobs import Isolation
from ..history.ranking import Entrants, rank_policies
from ..history.settings import EditorRules, SlotModel, flag_of
from ..live.export_date import fully_logged
from ..scenarios.building import DIVERSION
from .import_campaigns import ModelLike, check_diversion, diversion_note, load_model

RUN_IN = 60  # days, about the longest usual campaign


@dataclass(frozen=True)
class ReplayResult:
    """The ranking that ``replay`` found."""

    _board: Board = field(repr=False)

    @property
    def money(self) -> dict[str, float]:
        """What funded campaigns raised under each policy, best first, in the export's currency."""
        return self._figure("money")

    @property
    def funded(self) -> dict[str, float]:
        """How many campaigns were funded. A gap that may or may not be closed counts by its chance."""
        return self._figure("funded")

    def _figure(self, label: str) -> dict[str, float]:
        rows = self._board.results.rows
        place = TRADE_OFF.labels.index(label)
        return {row.policy: float(np.take(row.metrics["trade_off"], place)) for row in rows if row.metrics}

    @property
    def errors(self) -> dict[str, str]:
        """Why each policy that has no figure failed."""
        return {row.policy: row.error for row in self._board.results.rows if row.error is not None}

    def to_dict(self) -> dict[str, Any]:
        """The keys of a leaderboard's ``results.json``."""
        return self._board.results.model_dump(mode="json")

    def save(self, folder: str | PathLike[str], overwrite: bool = False) -> None:
        """Write a leaderboard's files, ``report.html`` among them.

        Raises:
            InputError: The folder holds a run already, and ``overwrite`` is not set.
        """
        with replacing_run(Path(folder), overwrite):
            save_board(self._board, Path(folder))


@dataclass(frozen=True)
class ReplayRequest:
    """What a replay is asked, but for its files and policies. ``promotion`` is ``None`` for the model's own."""

    first: int
    last: int
    slots: int = 1
    promotion: float | None = None
    diversion: float = DIVERSION
    rows: int | None = None
    seed: int = 0
    slot_model: SlotModel = field(default_factory=SlotModel)
    editor: EditorRules = field(default_factory=EditorRules)


def replay(
    projects: TableLike,
    pledges: TableLike | None,
    first: DateLike,
    last: DateLike,
    *,
    policies: Sequence[PolicyLike] = (),
    slots: int = 1,
    model: ModelLike | None = None,
    promotion: float | None = None,
    diversion: float = DIVERSION,
    rows: int | None = None,
    sensitivity: bool = True,
    seed: int = 0,
    additive: float = 0.0,
    fatigue: float = 0.0,
    pull_forward: float = 0.0,
    objective: str = "money",
    funded_bonus: float = 0.0,
    max_days: int | None = None,
    per_category: int | None = None,
    isolate: bool = False,
    time_limit: float | None = None,
    **reading: Unpack[ReadingOptions],
) -> ReplayResult:
    """Play policies of ``CrowdPlatform-v0`` on real launches and pledges, changed by what promotion would have done.

    Args:
        projects: The project table: a path or a DataFrame.
        pledges: The pledge log; ``None`` if ``projects`` holds daily snapshots.
        first: The campaigns launched from this day are scored, each to its deadline.
        last: The last such day.
        policies: Whatever ``evaluate`` takes; by default the env's own. ``none`` is always played.
        slots: The campaigns that can be promoted at once.
        model: What ``fit`` returned or saved. By default one is fitted to the pledges before ``first``.
        promotion: The effect to assume, as a log of odds, in place of the model's.
        diversion: The share of a promoted campaign's extra pledges that other campaigns lose.
        rows: The rows of the observation, for an agent that was trained on a fixed number.
        sensitivity: Whether to play every policy under other assumptions too.
        seed: The seed of policies' random choices.
        additive: The share of a slot's effect that is the same for any campaign, from 0 to 1.
        fatigue: The share of the effect that each day in a slot wears off. It recovers with rest.
        pull_forward: The share of the extra pledges that the campaign would have had later anyway.
        objective: What policies aim at and are ranked by: ``"money"``, or the number of campaigns ``"funded"``.
        funded_bonus: Money that each funded campaign is worth on top of its pledges.
        max_days: The most days in a row that a campaign may hold a slot.
        per_category: The most of a day's slots that one category may hold.
        isolate: Whether to play each policy of your own in a child process, as the command does. Policies must
            then be named, and a script needs an ``if __name__ == "__main__"`` guard.
        time_limit: The seconds after which a policy fails. It implies ``isolate``.
        **reading: How to read the files; see ``docs/exports.md``.

    Returns:
        The ranking. A policy that fails is listed in its ``errors``.

    Raises:
        InputError: A file cannot be read without guessing, an argument is out of range, or the log does not cover
            two campaigns launched between the dates.
    """
    from ..exports.reading import read_export

    request = ReplayRequest(
        first=day_number(first, "--from"),
        last=day_number(last, "--to"),
        slots=whole_number("--slots", slots, 1, MAX_SLOTS),
        promotion=None if promotion is None else checked_promotion(promotion),
        diversion=diversion,
        rows=None if rows is None else whole_number("--rows", rows, 1, MAX_ROWS),
        seed=seed,
        slot_model=SlotModel(additive, fatigue, pull_forward, objective, funded_bonus),
        editor=EditorRules(max_days, per_category),
    )
    if request.last < request.first:
        raise InputError(f"--to ({date_of(request.last)}) comes before --from ({date_of(request.first)})")
    if request.last - request.first >= MAX_DAYS:
        raise InputError(f"--from and --to are further apart than the limit of {MAX_DAYS:,} days")
    check_diversion(request.diversion)
    seed_key(request.seed)
    policies = [policies] if isinstance(policies, str) else list(policies)
    entrants = Entrants.of(policies, Isolation(isolate, time_limit))
    given = load_model(model)
    export = read_export(projects, pledges, reading)
    if export.pledges is None:
        raise InputError("a replay needs a pledge log, or daily snapshots; pass --pledges")
    instance, blocks = build_instance(export, given, request)
    origin = Origin(command=_command(export, request, policies, model, reading), versions=versions())
    return ReplayResult(rank_policies(instance, blocks, entrants, origin, sensitivity))


def build_instance(export: Export, model: MarketModel | None, request: ReplayRequest) -> tuple[ReplayInstance, Blocks]:
    """Without a ``model``, one is fitted to the log before the first day.

    Slots are filled from ``RUN_IN`` days before it to the last scored deadline, among all the campaigns live then. So
    those scored get no more than their share of slots, and lose to every promoted rival.
    """
    assert export.pledges is not None
    projects = export.projects
    if request.editor.per_category and not any(projects.category):
        raise InputError(f"{export.origin}: --per-category needs categories; name them with --column category=HEADER")
    log, notes = counted_as_before(export.pledges, request.first)
    launched = _launched(export, request)
    scored = launched[_covered(export, log, launched, notes)]
    opening = int(projects.start[launched].min())  # by then the table shows at least one goal
    fitted = choose_model(export, export.log_until(request.first - 1), model, opening)
    if fitted.until >= date_of(request.first):
        notes.append("The model has seen days that are replayed, which flatters the policies that use it.")

    known = max(int(log.day.min()), int(projects.start.min()))
    played = range(min(max(request.first - RUN_IN, known), opening), int(projects.deadline[scored].max()) + 1)
    chosen = np.flatnonzero((projects.deadline >= played.start) & (projects.start < played.stop))
    chosen = chosen[np.argsort(projects.start[chosen], kind="stable")]
    is_scored = np.isin(chosen, scored)
    platform = PlatformScenario.load(fitted)
    history = real_history(projects, log, chosen, played, platform.rules())
    rows = request.rows or rows_for(history)
    check_rows(history, rows)

    if history.promoted.any():
        notes.append("The platform's own promotions are part of history: they stay, and a policy's come on top.")
    notes.append(f"Slots are filled from {date_of(played.start)} on, among all live campaigns, scored or not.")
    notes.append("A campaign whose gap may or may not be closed counts by its chance, so counts need not be whole.")
    scenario = _scenario(fitted, request, notes).replace(
        description=f"The {len(scored):,} all-or-nothing campaigns {_dates(request)}.",
        days=min(request.last - played.start + 1, MAX_DAYS),
        rows=rows,
    )
    instance = ReplayInstance(scenario, scenario, history, is_scored, request.editor, seed=request.seed)
    return instance, Blocks.of(projects.start[chosen[is_scored]])


def _dates(request: ReplayRequest) -> str:
    return f"launched from {date_of(request.first)} to {date_of(request.last)}"


def _launched(export: Export, request: ReplayRequest) -> Ints:
    start = export.projects.start
    inside = (request.first <= start) & (start <= request.last)
    if inside.sum() < 2:
        raise InputError(
            f"{export.origin}: {inside.sum()} all-or-nothing campaigns were {_dates(request)}, and a replay needs two; "
            f"its launches run from {date_of(start.min())} to {date_of(start.max())}"
        )
    skipped(export.origin, f"not {_dates(request)}, so at most rivals", int((~inside).sum()))
    return np.flatnonzero(inside)


def _covered(export: Export, log: Pledges, chosen: Ints, notes: list[str]) -> Flags:
    """The campaigns whose whole run is in the log. The rest are still shown, as leaving them out would be hindsight."""
    if not len(log):
        raise InputError(f"{export.log_origin}: there is no pledge to replay")
    covered = fully_logged(export, log)[chosen]
    span = f"the log, which runs from {date_of(log.day.min())} to {date_of(log.day.max())}"
    if covered.sum() < 2:
        raise InputError(
            f"{export.log_origin}: {covered.sum()} of those campaigns lie within {span}; a replay needs two"
        )
    if not covered.all():
        notes.append(f"{(~covered).sum():,} campaigns do not lie within {span}, so they are shown but not scored.")
    return covered


def _scenario(model: MarketModel, request: ReplayRequest, caveats: list[str]) -> PlatformScenario:
    platform = PlatformScenario.load(model)
    closing = platform.life.closing
    promotion = platform.promotion if request.promotion is None else request.promotion
    notes = [
        f"Promotion multiplies a campaign's pledges by {np.exp(promotion):.2f} (an effect of {promotion:.2f}).",
        promotion_note(model) if request.promotion is None else ASSUMED.write(),
        diversion_note(request.diversion),
        *request.slot_model.notes(),
        *request.editor.notes(),
        f"Owners are assumed to close a gap from about {closing.share:.0%} of the goal, as fitted to past campaigns."
        if closing and closing.share < 1
        else "Owners are assumed to close no gap, as past campaigns show none.",
        *caveats,
        *without(NoteKind.PROMOTION, platform.notes),
    ]
    return platform.replace(
        name=f"{date_of(request.first)} to {date_of(request.last)}",
        notes=list(dict.fromkeys(notes)),
        slots=request.slots,
        promotion=promotion,
        diversion=request.diversion,
        **request.slot_model.to_dict(),
    )


def _command(
    export: Export,
    request: ReplayRequest,
    policies: Sequence[PolicyLike],
    model: ModelLike | None,
    reading: ReadingOptions,
) -> str:
    flags = [
        ("--pledges", None if export.from_snapshots else export.log_origin),
        ("--from", date_of(request.first)),
        ("--to", date_of(request.last)),
        *(("--policy", policy_label(policy)) for policy in policies),
        ("--slots", request.slots),
        ("--model", model if isinstance(model, str | PathLike) else None),
        ("--promotion", request.promotion),
        ("--diversion", request.diversion),
        *((flag_of(key), value) for key, value in request.slot_model.to_dict().items() if value not in (0, "money")),
        ("--max-days", request.editor.max_days),
        ("--per-category", request.editor.per_category),
        ("--rows", request.rows),
        ("--seed", request.seed),
        ("--time-zone", reading.get("time_zone")),
        ("--exported", reading.get("exported")),
    ]
    words = [str(word) for flag, value in flags if value is not None for word in (flag, value)]
    return shlex.join(["crowdpromo", "replay", export.origin, *words])
