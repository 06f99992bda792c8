"""``crowdpromo benchmark``: each track is a leaderboard run, which gives it isolation, workers and resuming."""

import shlex
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from ...core.interrupts import advise_on_interrupt
from ...core.storage.run_folder import RunFolder
from ..leaderboard.board import Board, Row
from ..leaderboard.checkpoint import Checkpoint
from ..leaderboard.plan import RunPlan, RunRequest, make_plan
from ..leaderboard.sweep import find_policies, resume_advice, run_plan
from ..workers import Workers
from .entries import EntryPolicy, policies_by_track, trained_steps
from .frozen_tracks import FrozenTrack, frozen_track, track_definition
from .scorecard import HIDDEN_STATE, LeftOut, Scorecard, TrackScore, attempt_of, fill_scores
from .store import BENCHMARK, TRACK_RUNS, save_scorecard
from .track_definitions import EPISODE_SEED, TRACKS, VERSION


class BenchmarkRequest(NamedTuple):
    """The command's arguments. With no policy it plays every shipped one, and with no track, all."""

    policies: Sequence[str] = ()
    tracks: Sequence[str] = ()
    time_limit: float | None = None
    out: Path | None = None
    overwrite: bool = False

    def command(self) -> str:
        flags = [("--policy", policy) for policy in self.policies] + [("--track", track) for track in self.tracks]
        return shlex.join(["crowdpromo", "benchmark", *(word for flag in flags for word in flag)])


def chosen_tracks(names: Sequence[str]) -> list[str]:
    """Those tracks in the suite's order, or all of them. Raises ``InputError`` for a name that is none."""
    for name in names:
        track_definition(name)
    return [track for track in TRACKS if track in names or not names]


def run_benchmark(request: BenchmarkRequest, workers: Workers) -> Scorecard:
    """Play whatever of the request its folder does not already hold, and save the result there.

    Raises:
        InputError: If the request names something that does not exist, or the folder holds another run.
    """
    by_track = policies_by_track(request.policies, chosen_tracks(request.tracks))
    plans = {track: _plan(request, frozen_track(track), chosen) for track, chosen in by_track.items()}
    with nullcontext() if request.out is None else RunFolder(request.out, BENCHMARK).locked():
        find_policies(next(iter(plans.values())))  # a user's code plays every track, so one plan has it all
        checkpoints = _open(request, plans)
        advise_on_interrupt(lambda: resume_advice(request.out, True, request.overwrite))
        card = Scorecard(origins=[next(iter(plans.values())).origin])
        for track, plan in plans.items():
            board = run_plan(plan, checkpoints[track], workers)
            _add_track(card, frozen_track(track), by_track[track], board)
        fill_scores(card)
        if request.out is not None:
            save_scorecard(card, request.out)
    return card


def _plan(request: BenchmarkRequest, frozen: FrozenTrack, by_track: list[EntryPolicy]) -> RunPlan:
    return make_plan(
        RunRequest(
            env=frozen.definition.env,
            scenarios=[frozen.instances],
            policies=[policy.source for policy in by_track],
            episodes=frozen.definition.episodes,
            seed=EPISODE_SEED,
            time_limit=request.time_limit,
            skip_unsupported=True,
            command=request.command(),
        )
    )


def _open(request: BenchmarkRequest, plans: dict[str, RunPlan]) -> dict[str, Checkpoint]:
    """Every track's saved work is checked before any is played."""
    if request.out is None:
        return {track: Checkpoint(None, plan) for track, plan in plans.items()}
    folder = RunFolder(request.out, BENCHMARK)
    manifest = {"suite": VERSION}
    if request.overwrite:
        folder.clear()
    folder.check(manifest)
    checkpoints = {track: Checkpoint(request.out / TRACK_RUNS / track, plan) for track, plan in plans.items()}
    folder.claim(manifest)
    return checkpoints


def _add_track(card: Scorecard, frozen: FrozenTrack, by_track: list[EntryPolicy], board: Board) -> None:
    track = frozen.name
    card.digests[track] = frozen.digest()
    if stale := frozen.staleness():
        card.warnings.append(stale)
    rows = {row.policy: row for row in board.results.rows}
    reasons = {skipped.policy: skipped.reason for skipped in board.results.skipped}
    for name in dict.fromkeys(policy.name for policy in by_track):
        sources = [policy.source for policy in by_track if policy.name == name]
        card.skipped += [LeftOut(track=track, policy=name, reason=reasons[each]) for each in sources if each in reasons]
        if played := [rows[each] for each in sources if each in rows]:
            card.tracks.append(_entry(name, played, frozen, board))


def _entry(name: str, played: list[Row], frozen: FrozenTrack, board: Board) -> TrackScore:
    """One seed that fails takes the entry with it, as the rest would flatter it."""
    entry = TrackScore(track=frozen.name, policy=name)
    for row in played:
        if row.returns is None or row.clairvoyant:
            which = "" if row.policy == name else f"{row.policy}: "
            return TrackScore(track=frozen.name, policy=name, error=which + (row.error or HIDDEN_STATE))
        seconds = (row.setup_seconds or 0) + (row.decision_seconds or 0)
        returns = board.returns[row.returns]
        entry.attempts.append(attempt_of(frozen, row.policy, trained_steps(row.policy), seconds, returns))
    return entry
