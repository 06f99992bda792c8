"""Rewrite the tables of the benchmark's page, the entity agents' and the README, from the published rows.

python scripts/suite_tables.py
"""

import json

import readme_tables
from entity_agents import AGENTS, PLAYED_BY
from readme_tables import ENTRIES, README, ROOT, SUITE, WHY_EMPTY, filled, references_of, table, with_interval

from crowdfund_agents.pretrained_policies import FOLDER
from crowdfund_env.core.storage.files import write_atomic
from crowdfund_env.harness.benchmark.store import published
from crowdfund_env.harness.benchmark.tables import played_tracks
from crowdfund_env.harness.benchmark.track_definitions import SUITES, TRACKS

PAGE = ROOT / "docs/benchmark-suite.md"
AGENTS_PAGE = ROOT / "docs/entity-agents.md"


def scores_table(card):
    shown = [row for row in card.tracks if row.policy in ENTRIES]
    signs = dict(zip(dict.fromkeys(mark for row in shown for mark in row.marks), "†‡§¶#", strict=False))
    cells = {row.key: " ".join([with_interval(row.score, row.ci95), *map(signs.get, row.marks)]) for row in shown}
    open_tracks = {row.track for row in card.tracks if row.open}
    rows = []
    for track in played_tracks(card):
        status = "**open**" if track in open_tracks else "solved"
        rows.append([f"`{track}`", status, references_of(track), *(cells.get((track, name), "") for name in ENTRIES)])
    overall = {each.policy: each for each in card.overall if each.complete}
    for title, value, interval in (
        ("interquartile mean", "iqm", "ci95"),
        ("mean", "mean", "mean_ci95"),
        ("optimality gap", "optimality_gap", "optimality_gap_ci95"),
    ):
        found = {name: with_interval(getattr(each, value), getattr(each, interval)) for name, each in overall.items()}
        rows.append([title, "", "", *(found.get(name, "") for name in ENTRIES)])
    note = "\n\n" + "".join(f"{sign} {mark}. " for mark, sign in signs.items()) + WHY_EMPTY
    return table(["track", "", "100 is", *(f"`{name}`" for name in ENTRIES)], rows, words=3) + note


def tracks_table():
    rows = [
        [
            f"`{name}`",
            ", ".join(str(suite) for suite, tracks in SUITES.items() if name in tracks),
            track.summary,
            f"{track.steps:,}",
            str(sum(draws.instances for draws in track.draws)),
            f"{track.episodes:,}",
        ]
        for name, track in TRACKS.items()
    ]
    return table(["track", "suites", "what it tests", "training steps", "instances", "episodes on each"], rows, words=3)


def seeds_table(card):
    """The entity agents' lowest and highest seeds, and the CPU time of the one that ships."""
    rows = {row.key: row for row in card.tracks}

    def cells(track, agent):
        if (track, agent) not in rows:
            return "", ""
        seeds, record = rows[track, agent].seeds, FOLDER / f"{agent}-{PLAYED_BY.get(track, track)}" / "agent.json"
        return f"{min(seeds):z.0f} to {max(seeds):z.0f}", f"{json.loads(record.read_text())['cpu_seconds']:.0f}"

    heads = [head for agent in AGENTS for head in (f"`{agent}`", "CPU s")]
    lines = [[f"`{track}`", *(cell for agent in AGENTS for cell in cells(track, agent))] for track in SUITES[SUITE]]
    return table(["track", *heads], lines, words=1)


def refreshed(text):
    card = published(SUITES[SUITE], SUITE)
    return filled(text, {"scores": scores_table(card), "tracks": tracks_table(), "seeds": seeds_table(card)})


if __name__ == "__main__":
    for path, refresh in ((PAGE, refreshed), (AGENTS_PAGE, refreshed), (README, readme_tables.refreshed)):
        write_atomic(path, refresh(path.read_text(encoding="utf-8")))
