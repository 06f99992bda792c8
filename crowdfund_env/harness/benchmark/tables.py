"""A scorecard's figures in words and tables, for the terminal and for its page."""

from ..divisions import DIVISIONS, Division
from ..envs import spell_options, without_interface
from ..leaderboard.tables import TextCell, TextTable, half_width
from ..statistics import Interval
from .published import counted_tracks
from .scorecard import Overall, Scorecard, TrackScore
from .track_definitions import SUITES, TRACKS, TrackDefinition

MEANING = (
    "A score is 0 for random and 100 for the track's reference. Its 95% interval covers the training seeds and which "
    "instances were drawn. In the observation division a policy is given observations and masks; "
    "in the model division, the scenario and info too."
)

_BLANK = TextCell("", 0.0)


def played_tracks(card: Scorecard) -> list[str]:
    """Those that count come first."""
    counted = counted_tracks(card.suite)
    return sorted((track for track in TRACKS if track in card.digests), key=lambda track: track not in counted)


def track_title(card: Scorecard, track: str) -> str:
    if track not in SUITES[card.suite]:
        return f"{track} (not in suite {card.suite})"
    if card.suite == 1:
        return track
    return f"{track} ({'open' if track in counted_tracks(card.suite) else 'solved'})"


def track_tables(card: Scorecard, track: str) -> list[TextTable]:
    """One for each division that has a score."""
    scored = [row for row in card.rows_of(track) if row.error is None]
    is_mixed = len({row.published for row in scored}) > 1
    by_division = {division: [row for row in scored if row.division == division] for division in DIVISIONS}
    return [_track_table(rows, is_mixed) for rows in by_division.values() if rows]


def _track_table(rows: list[TrackScore], is_mixed: bool) -> TextTable:
    first = rows[0]
    has_seeds = any(row.seeds for row in rows)
    has_times = any(not row.published for row in rows)
    header = [
        f"{first.division} division",
        "score",
        "±95%",
        "mean return",
        "% of reference",
        *first.groups,
        *(["seeds", "lowest", "highest"] * has_seeds),
        *(["seconds"] * has_times),
        "",
    ]
    places = _places(max(abs(row.mean_return or 0) for row in rows))
    lines = []
    for row in rows:
        assert row.score is not None and row.ci95 is not None
        line = [TextCell(row.policy), _number(row.score), _number(half_width(row.ci95))]
        line += [_number(row.mean_return, places), _number(row.share), *map(_number, row.groups.values())]
        if has_seeds:
            line += _seed_cells(row)
        if has_times:
            line.append(_seconds_cell(row))
        marks = ["yours"] * (is_mixed and not row.published) + row.marks + _chosen_options(row)
        lines.append([*line, TextCell(", ".join(marks))])
    return TextTable(f"{first.track}, {header[0]}", header, lines, words=(0, len(header) - 1))


def describe_track(track: str) -> str:
    definition = TRACKS[track]
    count = sum(draws.instances for draws in definition.draws)
    return (
        f"{definition.summary}. {definition.env}: {count} instances, {definition.episodes:,} episodes on each. "
        f"100 is {_describe_reference(definition)}. "
        f"Train on {definition.training} for up to {definition.steps:,} steps."
    )


def _describe_reference(definition: TrackDefinition) -> str:
    kinds = {(draws.reference, draws.is_optimal): draws.group for draws in definition.draws}
    phrases = []
    for (policy, is_optimal), group in kinds.items():
        phrase = f"the optimum ({policy})" if is_optimal else f"the best known policy ({policy}), which can be beaten"
        phrases.append(f"{phrase}{'' if is_optimal else ','} with {group}" if len(kinds) > 1 else phrase)
    return ", and ".join(phrases)


def failures(card: Scorecard, track: str) -> list[str]:
    return [f"FAILED {row.policy}: {row.error}" for row in card.rows_of(track) if row.error is not None]


def remarks(card: Scorecard, track: str) -> list[str]:
    lines = [f"Left out: {each.policy}: {each.reason}" for each in card.skipped if each.track == track]
    for row in card.rows_of(track):
        privileges = dict.fromkeys(attempt.privileges for attempt in row.attempts if attempt.privileges)
        lines += [f"Privileged: {row.policy} was made using {each}." for each in privileges]
    return lines


def describe_overall(card: Scorecard) -> str:
    return (
        f"Over the tracks that count: {', '.join(counted_tracks(card.suite))}. IQM is the interquartile mean of an "
        "entry's runs, and the optimality gap their mean shortfall from 100. Each has its 95% interval. "
        "Compare two entries only if they cover the same tracks."
    )


def overall_tables(card: Scorecard) -> list[TextTable]:
    """One for each division. An entry on a single track is left to that track's table."""
    tables = []
    for division in DIVISIONS:
        lines = [_overall_line(each) for each in card.overall if each.division == division and len(each.tracks) > 1]
        header = [f"{division} division", "IQM", "mean", "optimality gap", "tracks", ""]
        if lines:
            tables.append(TextTable(f"Overall, {header[0]}", header, lines, (0, 4, 5)))
    return tables


def _overall_line(entry: Overall) -> list[TextCell]:
    return [
        TextCell(entry.policy),
        _estimate(entry.iqm, entry.ci95),
        _estimate(entry.mean, entry.mean_ci95),
        _estimate(entry.optimality_gap, entry.optimality_gap_ci95),
        TextCell(f"all {len(entry.tracks)}" if entry.complete else ", ".join(entry.tracks)),
        TextCell(", ".join(entry.marks)),
    ]


def comparison_table(card: Scorecard, division: Division) -> TextTable:
    """The chance that the row's entry beats the column's, in percent."""
    cells = {}
    for each in card.comparisons:
        if each.division == division:
            chance, low, high = (100 * value for value in (each.probability, *each.ci95))
            cells[each.policy, each.other] = _estimate(chance, (low, high), 0)
            cells[each.other, each.policy] = _estimate(100 - chance, (100 - high, 100 - low), 0)
    names = [each.policy for each in card.overall if any(each.policy in pair for pair in cells)]
    lines = [[TextCell(name), *(cells.get((name, other), TextCell("")) for other in names)] for name in names]
    return TextTable(f"Probability of improvement, {division} division", ["% that it beats", *names], lines)


def _number(value: float | None, places: int = 1) -> TextCell:
    return _BLANK if value is None else TextCell(f"{value:z,.{places}f}", value)


def _places(largest: float) -> int:
    """Enough for four digits."""
    return max(4 - len(str(int(largest)).lstrip("0")), 0)


def _estimate(value: float, ci95: Interval, places: int = 1) -> TextCell:
    return TextCell(f"{value:z.{places}f} ({ci95[0]:z.0f} to {ci95[1]:z.0f})", value)


def _seed_cells(row: TrackScore) -> list[TextCell]:
    if not row.seeds:
        return [_BLANK] * 3
    return [TextCell(str(len(row.seeds)), len(row.seeds)), _number(min(row.seeds)), _number(max(row.seeds))]


def _seconds_cell(row: TrackScore) -> TextCell:
    seconds = [attempt.seconds for attempt in row.attempts if attempt.seconds is not None]
    return _number(sum(seconds) / len(seconds) if seconds else None)


def _chosen_options(row: TrackScore) -> list[str]:
    """Less those that only give the same episodes another form, which would crowd the marks out."""
    return spell_options(without_interface(row.env_options))
