"""What is published on suite 2."""

import pytest

from crowdfund_env.harness.benchmark import store
from crowdfund_env.harness.benchmark.entries import shipped_policies
from crowdfund_env.harness.benchmark.track_definitions import SUITES, TRACKS


@pytest.fixture(scope="module")
def card():
    return store.published(SUITES[2], 2)


def test_only_open_tracks_count_in_suite_2(card):
    for track in SUITES[2]:
        rows = card.rows_of(track)
        best = max(row.score for row in rows if row.policy == "tuned-rule" or row.attempts[0].steps)
        assert {row.open for row in rows} == {best <= 90 and track != "paper"}, track
    open_tracks = {row.track for row in card.tracks if row.open}
    assert {track for each in card.overall for track in each.tracks} == open_tracks
    assert len(open_tracks) >= 4
    assert sum(TRACKS[track].env.startswith("Crowd") for track in open_tracks) >= 2


@pytest.mark.parametrize("track", SUITES[2])
def test_the_shipped_policies_are_published(card, track):
    entered = {each.policy for each in card.tracks + card.skipped if each.track == track}
    assert set(shipped_policies(track)) <= entered


@pytest.mark.parametrize("agent", ["stock-ppo", "stock-dqn", "entity-ppo", "entity-dqn"])
def test_each_agent_has_five_seeds_with_their_curves_on_every_track_that_it_can_play(card, agent):
    rows = [row for row in card.tracks if row.policy == agent]
    playable = {track for track in SUITES[2] if agent.endswith("ppo") or TRACKS[track].env != "Goodwill-v0"}
    assert {row.track for row in rows} == playable
    for row in rows:
        assert (row.division, len(row.seeds), row.marks) == ("observation", 5, []), row
        assert all(attempt.curve for attempt in row.attempts), row
