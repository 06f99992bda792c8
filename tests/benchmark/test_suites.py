"""Which tracks a suite has and counts, and what is published on them."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

from crowdfund_env import load_track
from crowdfund_env.harness.benchmark import published, store
from crowdfund_env.harness.benchmark.frozen_tracks import frozen_track
from crowdfund_env.harness.benchmark.scorecard import Attempt, Scorecard, TrackScore
from crowdfund_env.harness.benchmark.track_definitions import SUITES

STOCK_PPO_OF_SUITE_1 = {
    "markets": 26,
    "platform": -7,
    "perishable": 70,
    "assortment": 85,
    "goodwill": 65,
    "pricing": 88,
}


def row_scoring(policy, scores, steps, track="pricing"):
    scale = frozen_track(track).scale
    means = [scale.random + score / 100 * (scale.reference - scale.random) for score in scores]
    attempts = [Attempt(source=f"seed-{k}", steps=steps, means=each.tolist()) for k, each in enumerate(means)]
    return TrackScore(track=track, policy=policy, attempts=attempts)


@pytest.mark.parametrize(
    ("rule", "learnt", "is_open"), [(89, [80, 98], True), (91, [50], False), (50, [85, 97], False), (50, [], True)]
)
def test_a_track_is_open_while_its_reference_leads_the_rule_and_all_that_learnt(monkeypatch, rule, learnt, is_open):
    rows = [row_scoring("tuned-rule", [rule], 0), row_scoring("solver", [100], 0)]
    rows += [row_scoring("agent", learnt, 1000)] if learnt else []
    held = store.merge([Scorecard(tracks=rows)])
    monkeypatch.setattr(published, "read_rows", lambda path: held)
    assert published.is_open.__wrapped__("pricing") == is_open


def test_suite_1_keeps_its_tracks_and_its_stock_ppo():
    card = store.published(STOCK_PPO_OF_SUITE_1, 1)
    assert {row.track: round(row.score) for row in card.tracks if row.policy == "stock-ppo"} == STOCK_PPO_OF_SUITE_1
    assert published.counted_tracks(1) == list(SUITES[1][1:])


def test_the_manual_s_tables_are_the_stored_results(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "scripts")
    page = (root / "docs/benchmark-suite.md").read_text(encoding="utf-8")
    refreshed = runpy.run_path(str(root / "scripts/suite_tables.py"))["refreshed"]
    assert page == refreshed(page) != refreshed(page.replace("scores -->", "tracks -->")), "run scripts/suite_tables.py"
    agents = (root / "docs/entity-agents.md").read_text(encoding="utf-8")
    assert agents == refreshed(agents) != refreshed(agents.replace("seeds -->", "tracks -->"))


def test_seeds_that_disagree_widen_a_row_s_interval():
    (row,) = store.merge([Scorecard(tracks=[row_scoring("mine", [0, 100], 1000)])]).tracks
    assert row.score == pytest.approx(50)
    assert row.ci95[0] < 0 and row.ci95[1] > 100
    assert row.marks == ["under 3 seeds"]
    scale = frozen_track("pricing").scale
    assert row.share == pytest.approx(50 * (1 + scale.random.sum() / scale.reference.sum()))


def test_the_published_page_has_curves_and_never_replaces_a_run(cli):
    command = ("benchmark", "--suite=2", "--published", "--track=goodwill", "--division=observation", "--json")
    for _ in range(2):
        shown = json.loads(cli(*command, "--out=page").stdout)
    assert (shown["suite"], {row["division"] for row in shown["tracks"]}) == (2, {"observation"})
    curves = sum("curve" in attempt for row in shown["tracks"] for attempt in row["attempts"])
    assert Path("page/report.html").read_text().count("<polyline") >= curves >= 5
    load_track("pricing").score("fixed", out="mine")
    assert "already holds a run" in cli(*command, "--out=mine").stderr


def test_a_result_of_format_2_opens(cli, root):
    sample = root / "tests/samples/benchmark-format-2.json"
    (saved,) = json.loads(sample.read_text())["tracks"]
    shown = json.loads(cli("report", sample, "--out=both", "--json").stdout)
    (row,) = [row for row in shown["tracks"] if row["policy"] == "mine"]
    assert shown["suite"] == 2
    assert [row[key] for key in ("division", "marks", "attempts")] == [
        saved[key] for key in ("division", "marks", "attempts")
    ]
    assert np.allclose([row["score"], *row["seeds"]], [saved["score"], *saved["seeds"]])


def test_a_track_of_suite_2_alone_chooses_that_suite(cli):
    assert json.loads(cli("benchmark", "--published", "--track=pipeline-2", "--json").stdout)["suite"] == 2


def test_a_row_from_python_counts_as_its_suite_says():
    assert [load_track("pricing").score("fixed", suite=suite).open for suite in (None, 2)] == [True, False]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--suite=3",), "there is no suite 3"),
        (("--suite=2", "--track=pipeline"), "suite 2 has no track pipeline"),
        (("--division=observations",), "did you mean 'observation'"),
    ],
)
def test_bad_requests_name_the_cause(cli, flags, cause):
    assert cause in cli("benchmark", *flags).stderr
