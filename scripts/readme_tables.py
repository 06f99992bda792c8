"""Rewrite the README's tables from the benchmark's published rows, and from the table of docs/replay.md.

python scripts/readme_tables.py
"""

import re
from pathlib import Path

from crowdfund_env.core.storage.files import write_atomic
from crowdfund_env.harness.benchmark.store import published
from crowdfund_env.harness.benchmark.track_definitions import OPEN_LEAD, SUITES, TRACKS

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
SUITE = 2
ENTRIES = {
    "tuned-rule": "tuned rule",
    "stock-ppo": "stock PPO",
    "stock-dqn": "stock DQN",
    "entity-ppo": "`entity-ppo`",
    "entity-dqn": "`entity-dqn`",
}
WHY_EMPTY = "DQN takes no continuous actions, so it has no score on the Goodwill tracks, and none overall."
REPLAYED = ("belief-index", "big-finish", "trending", "random")


def table(header, rows, words=1):
    """The first ``words`` columns are set to the left."""
    rule = ["---"] * words + ["--:"] * (len(header) - words)
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *rows))


def with_interval(score, ci95):
    return f"{score:z.0f} ± {(ci95[1] - ci95[0]) / 2:.0f}"


def references_of(track):
    """What a score of 100 stands for."""
    names = ("the optimum" if each.is_optimal else f"`{each.reference}`" for each in TRACKS[track].draws)
    return " or ".join(dict.fromkeys(names))


def filled(text, contents):
    """``text``, with what lies between each pair of markers replaced by the content of that name."""
    between = re.compile(r"<!-- (\w+) -->\n.*?<!-- /\1 -->", re.DOTALL)
    return between.sub(lambda found: f"<!-- {found[1]} -->\n\n{contents[found[1]]}\n\n<!-- /{found[1]} -->", text)


def benchmark_table():
    tracks = [track for track in SUITES[SUITE] if not TRACKS[track].is_check]
    card = published(tracks, SUITE)
    cells = {row.key: with_interval(row.score, row.ci95) for row in card.tracks if row.score is not None}
    open_tracks = {row.track for row in card.tracks if row.open}
    rows = []
    for track in sorted(tracks, key=lambda track: track not in open_tracks):
        name = f"**`{track}`**" if track in open_tracks else f"`{track}`"
        rows.append([name, references_of(track), *(cells.get((track, entry), "") for entry in ENTRIES)])
    complete = [each for each in card.overall if each.complete]
    for title, overall in (
        ("**interquartile mean**", {each.policy: with_interval(each.iqm, each.ci95) for each in complete}),
        ("**mean**", {each.policy: with_interval(each.mean, each.mean_ci95) for each in complete}),
    ):
        rows.append([title, "", *(overall.get(entry, "") for entry in ENTRIES)])
    note = (
        f"The tracks in bold are open: the reference leads the tuned rule and every trained agent by "
        f"{OPEN_LEAD:g} points or more.\nThe last two rows are over those.\n{WHY_EMPTY}"
    )
    return f"{table(['track', '100 is', *ENTRIES.values()], rows, words=2)}\n\n{note}"


def replay_table():
    page = (ROOT / "docs/replay.md").read_text(encoding="utf-8")
    rows = [
        re.search(rf"^\| (`{name}`) \| (.+?) \| (.+?) \| (.+?) \|", page, re.MULTILINE).groups() for name in REPLAYED
    ]
    return table(["policy", "gain in funded money, %", "95% interval", "under other assumptions"], rows)


def refreshed(text):
    return filled(text, {"benchmark": benchmark_table(), "replay": replay_table()})


if __name__ == "__main__":
    write_atomic(README, refreshed(README.read_text(encoding="utf-8")))
