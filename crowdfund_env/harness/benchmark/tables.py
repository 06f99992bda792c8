"""A scorecard's figures in words and tables, for the terminal and for its page."""

from pathlib import Path

from ..envs import spell_options
from ..leaderboard.report import page_template
from ..leaderboard.tables import TextCell, TextTable, half_width
from .scorecard import Scorecard, TrackScore
from .track_definitions import TRACKS, TrackDefinition

MEANING = (
    "A score is 0 for random and 100 for the track's reference. "
    "Its 95% interval covers which instances were drawn; "
    "on the paper track, whose markets are fixed, it covers the episodes."
)


def played_tracks(card: Scorecard) -> list[str]:
    return [track for track in TRACKS if track in card.digests]


def render_page(card: Scorecard) -> str:
    sections = [
        {"table": track_table(card, track), "failures": failures(card, track), "remarks": remarks(card, track)}
        for track in played_tracks(card)
    ]
    template = page_template(Path(__file__).with_name("benchmark.html"))
    return template.render(card=card, meaning=MEANING, overall=overall_table(card), sections=sections)


def track_table(card: Scorecard, track: str) -> TextTable:
    rows = [row for row in card.rows_of(track) if row.error is None]
    groups = list(rows[0].groups) if rows else []
    has_seeds = any(row.seeds for row in rows)
    has_times = any(not row.published for row in rows)
    has_own = has_times and any(row.published for row in rows)
    header = [
        "policy",
        "score",
        "±95%",
        *groups,
        *(["seeds", "lowest", "highest"] * has_seeds),
        *(["seconds"] * has_times),
        "",
    ]
    lines = []
    for row in rows:
        assert row.score is not None and row.ci95 is not None
        line = [TextCell(row.policy), _number(row.score), _number(half_width(row.ci95))]
        line += [_number(row.groups[group]) for group in groups]
        if has_seeds:
            line += _seed_cells(row)
        if has_times:
            line.append(_seconds_cell(row))
        lines.append([*line, TextCell(_marks(row, has_own))])
    return TextTable(track, header, lines, words=(0, len(header) - 1), caption=describe_track(TRACKS[track]))


def describe_track(definition: TrackDefinition) -> str:
    count = sum(draws.instances for draws in definition.draws)
    return (
        f"{definition.summary}. {definition.env}: {count} instances, {definition.episodes:,} episodes on each. "
        f"100 is {describe_reference(definition)}. Train on {definition.training} for up to {definition.steps:,} steps."
    )


def describe_reference(definition: TrackDefinition) -> str:
    kinds = {(draws.reference, draws.is_optimal): draws.group for draws in definition.draws}
    phrases = []
    for (policy, is_optimal), group in kinds.items():
        phrase = f"the optimum ({policy})" if is_optimal else f"the best known policy ({policy}), which can be beaten"
        phrases.append(f"{phrase}{'' if is_optimal else ','} with {group}" if len(kinds) > 1 else phrase)
    return ", and ".join(phrases)


def failures(card: Scorecard, track: str) -> list[str]:
    return [f"FAILED {row.policy}: {row.error}" for row in card.rows_of(track) if row.error is not None]


def remarks(card: Scorecard, track: str) -> list[str]:
    return [f"Left out: {each.policy}: {each.reason}" for each in card.skipped if each.track == track]


def overall_table(card: Scorecard) -> TextTable:
    """An entry on a single track is left to that track's table."""
    counted = sum(not definition.is_check for definition in TRACKS.values())
    over_budget = {row.policy for row in card.tracks if row.over_budget}
    lines = [
        [
            TextCell(each.policy),
            *map(_number, (each.iqm, *each.ci95)),
            TextCell(f"all {counted}" if each.complete else ", ".join(each.tracks)),
            TextCell("over budget" if each.policy in over_budget else ""),
        ]
        for each in card.overall
        if len(each.tracks) > 1
    ]
    caption = (
        "The interquartile mean of each entry's scores, without the paper track. "
        "Compare two entries only if they cover the same tracks."
    )
    return TextTable("Overall", ["policy", "IQM", "95% from", "to", "tracks", ""], lines, (0, 4, 5), caption)


def _number(value: float) -> TextCell:
    return TextCell(f"{value:z.1f}", value)


def _seed_cells(row: TrackScore) -> list[TextCell]:
    if not row.seeds:
        return [TextCell("", 0.0)] * 3
    return [TextCell(str(len(row.seeds)), len(row.seeds)), _number(min(row.seeds)), _number(max(row.seeds))]


def _seconds_cell(row: TrackScore) -> TextCell:
    seconds = [attempt.seconds for attempt in row.attempts if attempt.seconds is not None]
    return _number(sum(seconds) / len(seconds)) if seconds else TextCell("", 0.0)


def _marks(row: TrackScore, has_own: bool) -> str:
    definition = TRACKS[row.track]
    marks = {
        "yours": has_own and not row.published,
        "one-line rule": all(attempt.source in definition.rules for attempt in row.attempts),
        "over budget": row.over_budget,
        **dict.fromkeys(spell_options(row.env_options), True),
    }
    return ", ".join(mark for mark, applies in marks.items() if applies)
