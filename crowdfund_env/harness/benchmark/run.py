"""``crowdpromo benchmark``: each track is a leaderboard run, which gives it isolation, workers and resuming."""

import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from ...core.display.text import printable
from ...core.errors import InputError, unknown
from ...core.family import get_family
from ...core.interrupts import advise_on_interrupt
from ...core.storage.code_hash import short_digest
from ...core.storage.files import finish_renames, move, remove
from ...core.storage.run_folder import OVERWRITE_ADVICE, RunFolder
from ...core.types import Options
from ..divisions import Division
from ..envs import make_envs, spell_options
from ..leaderboard.board import Board, Row
from ..leaderboard.checkpoint import Checkpoint
from ..leaderboard.plan import RunPlan, RunRequest, make_plan
from ..leaderboard.store import RESULTS
from ..leaderboard.sweep import resume_advice, run_plan
from ..workers import Workers
from .declarations import Declaration, declaration_of, read_declarations
from .entries import EntryPolicy, policies_by_track
from .frozen_tracks import FrozenTrack, block_means, chosen_tracks, frozen_track
from .overall import fill_scores
from .scorecard import HIDDEN_STATE, LeftOut, Scorecard, TrackScore
from .store import BENCHMARK, TRACK_RUNS, add_rows, read_scorecard, save_scorecard
from .track_definitions import EPISODE_SEED, TRACKS


class BenchmarkRequest(NamedTuple):
    """The command's arguments. With no policy it plays every shipped one, and with no track, the suite."""

    policies: Sequence[str] = ()
    tracks: Sequence[str] = ()
    time_limit: float | None = None
    out: Path | None = None
    overwrite: bool = False
    env_options: Options = MappingProxyType({})
    suite: int | None = None
    division: Division | None = None

    def command(self) -> str:
        flags = [
            (flag, str(value)) for flag, value in (("--suite", self.suite), ("--division", self.division)) if value
        ]
        flags += [("--policy", policy) for policy in self.policies] + [("--track", track) for track in self.tracks]
        flags += [("--option", option) for option in spell_options(self.env_options)]
        return shlex.join(["crowdpromo", "benchmark", *(word for flag in flags for word in flag)])


class BenchmarkRun(NamedTuple):
    """The rows that a command ``played``, and all that its ``folder`` now holds, with those of earlier commands."""

    played: Scorecard
    gathered: Scorecard
    folder: Path | None


def run_benchmark(request: BenchmarkRequest, workers: Workers) -> BenchmarkRun:
    """Play whatever of the request its folder does not already hold, and add the rows to those there.

    Raises:
        InputError: If the request names something that does not exist, or the folder holds another run.
    """
    suite, tracks = chosen_tracks(request.tracks, request.suite)
    by_track = policies_by_track(request.policies, tracks)
    if request.division and not request.policies:
        by_track = _those_of_division(by_track, request.division)
    options = _options_by_track(request.env_options, list(by_track))
    left_out = _leave_out_tracks(by_track, options)
    plans = {track: _plan(request, frozen_track(track), chosen, options[track]) for track, chosen in by_track.items()}
    out = request.out
    with (
        nullcontext()
        if out is None
        else RunFolder(out, BENCHMARK).working(request.command(), request.overwrite) as work
    ):
        declared, all_load = read_declarations(plans, request.division)
        if work is not None:
            RunFolder(work.path, BENCHMARK).check({"suite": suite})
            RunFolder(work.path, BENCHMARK).claim({"suite": suite})
        advise_on_interrupt(lambda: resume_advice(out, True, request.overwrite))
        card = Scorecard(suite=suite, origins=[next(iter(plans.values())).origin], skipped=left_out)
        card.digests = {each.track: frozen_track(each.track).digest() for each in left_out}
        for track in plans:
            plan = _with_divisions(plans[track], declared[track])
            checkpoint = (
                Checkpoint(None, plan) if work is None else _open_track(work.path, track, plan, request.division)
            )
            board = run_plan(plan, checkpoint, workers)
            _add_track(card, frozen_track(track), by_track[track], declared[track], board)
        fill_scores(card)
        if work is None:
            return BenchmarkRun(card, card, None)
        gathered = add_rows(_earlier_rows(work.path), card, _say)
        save_scorecard(gathered, work.path)
        return BenchmarkRun(card, gathered, work.finish(all_load and any(row.error is None for row in card.tracks)))


def _those_of_division(shipped: Mapping[str, list[EntryPolicy]], division: Division) -> dict[str, list[EntryPolicy]]:
    def is_in(policy: EntryPolicy, track: str) -> bool:
        return declaration_of(policy.source, frozen_track(track).instances.scenarios[0], track).division == division

    return {track: [each for each in policies if is_in(each, track)] for track, policies in shipped.items()}


def _with_divisions(plan: RunPlan, declared: Mapping[str, Declaration]) -> RunPlan:
    blind = [source for source, declaration in declared.items() if declaration.division == "observation"]
    return replace(plan, request=replace(plan.request, observation_only=blind))


def _options_by_track(options: Options, tracks: list[str]) -> dict[str, dict[str, object]]:
    """An option holds on the tracks whose env has it. Raises ``InputError`` for one that none has."""
    known = {track: get_family(TRACKS[track].env).simulator.option_names() for track in tracks}
    anywhere = list(dict.fromkeys(name for names in known.values() for name in names))
    for name in options:
        if name not in anywhere:
            raise InputError(unknown("env option", name, anywhere))
    return {track: {name: value for name, value in options.items() if name in known[track]} for track in tracks}


def _leave_out_tracks(by_track: dict[str, list[EntryPolicy]], options: Mapping[str, Options]) -> list[LeftOut]:
    """Take out the tracks whose env refuses its options, as Goodwill does flat actions, unless all of them do."""
    left_out = []
    for track in list(by_track):
        try:
            make_envs(frozen_track(track).instances.scenarios[0], 1, options[track])
        except InputError as error:
            names = dict.fromkeys(policy.name for policy in by_track.pop(track))
            if not by_track:
                raise
            left_out += [LeftOut(track=track, policy=name, reason=str(error)) for name in names]
    return left_out


def _plan(
    request: BenchmarkRequest, frozen: FrozenTrack, policies: list[EntryPolicy], options: dict[str, object]
) -> RunPlan:
    return make_plan(
        RunRequest(
            env=frozen.definition.env,
            scenarios=[frozen.instances],
            policies=[policy.source for policy in policies],
            episodes=frozen.definition.episodes,
            seed=EPISODE_SEED,
            env_options=options,
            padding=dict(frozen.padding),
            track=frozen.name,
            time_limit=request.time_limit,
            skip_unsupported=True,
            command=request.command(),
        )
    )


def _open_track(folder: Path, track: str, plan: RunPlan, division: Division | None) -> Checkpoint:
    """A track has a run for each set of options, and for each division asked for. A damaged one is begun again."""
    options = plan.request.env_options | ({"division": division} if division else {})
    path = folder / TRACK_RUNS / (f"{track}-{short_digest(sorted(options.items()))}" if options else track)
    try:
        if path.is_file():
            raise InputError(f"{path} is not a folder")
        finish_renames(path)
        return Checkpoint(path, plan)
    except InputError as error:
        _say(f"Playing {track} again, as its saved run is damaged: {str(error).removesuffix(f'; {OVERWRITE_ADVICE}')}")
        remove(path)
        return Checkpoint(path, plan)


def _earlier_rows(folder: Path) -> Scorecard:
    """Damaged results are set aside. Their entries' work is still in the tracks' runs."""
    path = folder / RESULTS
    try:
        return read_scorecard(path) if path.exists() else Scorecard()
    except InputError as error:
        move(path, path.with_suffix(".damaged.json"))
        _say(f"{error}. It is set aside as results.damaged.json; an earlier command will bring its rows back at once.")
        return Scorecard()


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _add_track(
    card: Scorecard, frozen: FrozenTrack, policies: list[EntryPolicy], declared: Mapping[str, Declaration], board: Board
) -> None:
    track = frozen.name
    card.digests[track] = frozen.digest()
    if stale := frozen.staleness():
        card.warnings.append(stale)
    rows = {row.policy: row for row in board.results.rows}
    reasons = {skipped.policy: skipped.reason for skipped in board.results.skipped}
    for name in dict.fromkeys(policy.name for policy in policies):
        sources = [policy.source for policy in policies if policy.name == name]
        card.skipped += [LeftOut(track=track, policy=name, reason=reasons[each]) for each in sources if each in reasons]
        if played := [(declared[each], rows[each]) for each in sources if each in rows]:
            card.tracks.append(_entry(name, played, frozen, board))


def _entry(name: str, played: list[tuple[Declaration, Row]], frozen: FrozenTrack, board: Board) -> TrackScore:
    """One seed that fails takes the entry with it, as the rest would flatter it."""
    entry = TrackScore(track=frozen.name, policy=name)
    for declared, row in played:
        if row.returns is None or row.clairvoyant:
            which = "" if row.policy == name else f"{row.policy}: "
            error = which + (row.error or HIDDEN_STATE)
            return TrackScore(track=frozen.name, policy=name, division=declared.division, error=error)
        seconds = (row.setup_seconds or 0) + (row.decision_seconds or 0)
        means = block_means(frozen.definition, board.returns[row.returns])
        entry.attempts.append(declared.attempt(row.policy, row.env_options, seconds, means))
    return entry
