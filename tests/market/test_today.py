"""``today``: its picks, its files, and its page in a real browser."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from crowdfund_env import InputError
from crowdfund_env.market import today
from crowdfund_env.market.advice.calendar import PromotionCalendar
from crowdfund_env.market.advice.output_folder import OutputFolder
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.records import day_number

pytestmark = pytest.mark.slow

ON = "2025-06-01"
HOSTILE = ['=HYPERLINK("x")', "<img src=x onerror=alert(1)></bdi><script>alert(1)</script>", "W" * 200]
SNAPSHOT = pd.DataFrame(
    {
        "id": ["-1", *"2345678"],
        "name": [*HOSTILE, "Reed", "Moth", "Kite", "Fern", "Late"],
        "goal": 5000,
        "start": ["2025-05-10"] * 7 + [ON],
        "deadline": "2025-06-08",
        "pledged": [900, 800, 700, 5200, 650, 600, 550, 0],
    }
)


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def picked(briefing):
    return [pick.id for pick in briefing.picks]


@pytest.fixture(scope="module")
def logged(example, fitted, tmp_path_factory):
    """The example's morning, with hostile names, and the folder that it was written to."""
    table = pd.read_csv(example[0])
    table.loc[table.query("start <= @ON <= deadline").index[:3], "name"] = HOSTILE
    out = tmp_path_factory.mktemp("today")
    return today(table, pledges=example[1], on=ON, slots=2, model=fitted, out=out), out


def test_amounts_are_the_logs_and_the_best_gains_get_the_slots(logged, example):
    briefing = logged[0]
    log = pd.read_csv(example[1]).query("pledged_at < @ON").groupby("project_id").amount
    assert len(briefing.campaigns) == 11
    for campaign in briefing.campaigns:
        assert campaign.raised == campaign.progress[-1] == log.sum().get(int(campaign.id), 0)
        assert campaign.pledges == log.size().get(int(campaign.id), 0)
        assert campaign.raised <= campaign.final_range[0] <= campaign.final_range[1]
        assert campaign.chance_without <= campaign.chance_with
    gains = [campaign.gain for campaign in briefing.campaigns]
    assert gains == sorted(gains, reverse=True) and briefing.picks == briefing.campaigns[:2]
    assert {"belief-index", "trending", "ending-soon"} <= {rule.policy for rule in briefing.past_year.rules}


def test_nothing_from_that_day_on_reaches_the_advice(logged, example, fitted):
    table = pd.read_csv(example[0]).query("start <= @ON").drop(columns=["pledged", "backers"])
    then = today(table, pledges=pd.read_csv(example[1]).query("pledged_at < @ON"), on=ON, slots=2, model=fitted)
    for ours, theirs in zip(then.campaigns, logged[0].campaigns, strict=True):
        assert replace(ours, name=theirs.name) == theirs
    assert then.past_year == logged[0].past_year


def test_the_same_files_give_the_same_files(cli, tmp_path):
    SNAPSHOT.to_csv(tmp_path / "table.csv", index=False)
    written = []
    for out in ("a", "a", "b"):
        run = cli("today", "table.csv", "--on", ON, "--slots", 2, "--explore", 0.5, "--out", out, "--json")
        document = json.loads(run.stdout)
        written.append([Path(document[name]).read_bytes() for name in ("page", "csv", "calendar")])
    assert written[0] == written[1] == written[2]
    assert (document["columns"]["pledged"], document["columns"]["state"], document["unused"]) == ("pledged", None, [])
    assert [pick["basis"] for pick in document["picks"]] == ["best", "drawn"]
    assert {campaign["raised"] for campaign in document["campaigns"]} == set(SNAPSHOT.pledged)
    assert "'" + HOSTILE[0] in [row["name"] for row in rows("a/today.csv")]


def test_pins_and_exclusions_are_honoured_and_the_stopped_are_never_picked():
    first, *others = [id_ for id_ in picked(today(SNAPSHOT, on=ON, slots=4)) if id_ != "8"]
    assert picked(today(SNAPSHOT, on=ON, slots=3, exclude=first, pin="late")) == ["8", *others[:2]]
    stopped = SNAPSHOT.assign(state=["Suspended for review" if id_ == first else "live" for id_ in SNAPSHOT.id])
    later_log = pd.DataFrame({"project": first, "date": ["2025-05-30", "2025-06-05"], "amount": [900, 1]})
    assert first not in picked(today(stopped, on=ON, slots=8, explore=1))
    briefing = today(stopped, pledges=later_log, on=ON, slots=8)
    assert [(c.id, c.slot) for c in briefing.campaigns if c.barred == "stopped"] == [(first, None)]
    with pytest.raises(InputError, match="stopped"):
        today(stopped, on=ON, pin=first)


def test_a_pick_that_rests_on_no_pledges_says_so():
    assert "no pledges yet" in today(SNAPSHOT, on=ON, pin=8).picks[0].cautions[0]
    assert today(SNAPSHOT, on=ON, pin=4).picks[0].cautions == ()


@pytest.mark.parametrize("table", [SNAPSHOT.drop(columns="pledged"), SNAPSHOT.assign(state="failed")])
def test_totals_that_are_missing_or_final_give_marked_estimates(table, tmp_path):
    briefing = today(table, on=ON, out=tmp_path)
    assert "estimates" in briefing.warnings[0] and "estimate" in briefing.picks[0].cautions[0]
    assert {row["raised_estimated"] for row in rows(tmp_path / "today.csv")} == {"1"}
    assert (tmp_path / "today.html").read_text().count('<em class="estimated">') == len(table) + 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": "Kyte"}, "did you mean 'Kite'"),
        ({"pin": [2, 3]}, "2 campaigns are pinned, but --slots is 1"),
        ({"pin": 2, "exclude": 2}, "is excluded"),
        ({"pin": 8, "on": "2025-05-20"}, "not live that day"),
        ({"explore": 20}, "from 0 to 1"),
        ({"on": None}, "pass an --on date"),
    ],
)
def test_a_bad_request_writes_nothing(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        today(SNAPSHOT, out=tmp_path / "out", **{"on": ON} | options)
    assert list(tmp_path.iterdir()) == []


def test_an_input_is_never_written_over(tmp_path):
    SNAPSHOT.to_csv(tmp_path / "today.csv")
    for source in (tmp_path / "today.csv", tmp_path):
        with pytest.raises(InputError, match="is an input"):
            today(source, on=ON, out=tmp_path)


def test_the_calendar_holds_each_day_once_and_keeps_the_past(tmp_path):
    def promoted(on, **options):
        today(SNAPSHOT, on=on, out=tmp_path, **options)
        return [(row["date"], row["campaign_id"]) for row in rows(tmp_path / "promotions.csv")]

    assert promoted(ON, pin=2) == [(ON, "2")]
    assert promoted(ON, pin=3) == [(ON, "3")]
    both = [(ON, "3"), ("2025-06-02", "'-1")]
    assert promoted("2025-06-02", pin="-1") == both
    assert promoted(ON, pin=5) == both
    assert read_export(SNAPSHOT, None, {}, tmp_path / "promotions.csv").promotions.project.tolist() == [1, 7]


def test_a_draw_that_is_overruled_no_longer_counts(tmp_path):
    def random_entries():
        return (read_export(SNAPSHOT, None, {}, tmp_path / "promotions.csv").promotions.chance < 1).sum()

    drawn = picked(today(SNAPSHOT, on=ON, explore=1, out=tmp_path))
    assert random_entries() == 5
    today(SNAPSHOT, on=ON, explore=1, exclude=drawn, out=tmp_path)
    assert random_entries() == 0


def test_runs_at_once_lose_no_day(tmp_path):
    briefing = today(SNAPSHOT, on=ON)
    projects = read_export(SNAPSHOT, None, {}).projects
    dates = [f"2025-06-{day:02}" for day in range(1, 9)]
    with ThreadPoolExecutor(len(dates)) as pool:
        list(pool.map(lambda date: OutputFolder(tmp_path).write(replace(briefing, date=date), projects), dates))
    assert [row["date"] for row in rows(tmp_path / "promotions.csv")] == dates


def test_a_saved_calendar_keeps_opening(root, example):
    path = root / "tests/market/promotions-format-1.csv"
    export = read_export(example[0], None, {}, path)
    for promotions in (
        export.promotions,
        PromotionCalendar(path, export.projects).before(day_number("2025-07-01", "")),
    ):
        assert export.projects.id[promotions.project[promotions.promoted]].tolist() == ["43", "45", "40"]
        assert promotions.chance[:6].tolist() == [1, 0.2, 0.2, 0.2, 0.2, 0.2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n1,", "\n2,", "format 2 is newer"),
        ("2025-06-01", "soon", "line 2 is not as"),
        ("chance", "odds", "is not as"),
    ],
)
def test_a_calendar_that_is_not_understood_is_left_alone(root, tmp_path, old, new, message):
    text = (root / "tests/market/promotions-format-1.csv").read_text().replace(old, new)
    (tmp_path / "promotions.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        today(SNAPSHOT, on=ON, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_the_page_shows_names_as_text_fits_a_phone_and_needs_nothing_else(logged, tab):
    briefing, out = logged
    events = []
    for event in ("request", "pageerror", "dialog", "console"):
        tab.on(event, lambda what: events.append(getattr(what, "url", what)))
    tab.goto((out / "today.html").as_uri())
    names = tab.locator(".campaigns tbody tr:visible th > bdi")
    assert tab.locator(".pick h2").all_inner_texts() == [pick.name for pick in briefing.picks]
    assert names.all_inner_texts() == [campaign.name for campaign in briefing.campaigns]
    assert set(HOSTILE) <= set(names.all_inner_texts()) and tab.locator("img").count() == 0
    assert tab.locator(".campaigns svg").count() == 11 and tab.locator(".bars .ours").count() == 1

    tab.get_by_role("button", name="Raised").click()
    assert names.first.inner_text() == max(briefing.campaigns, key=lambda campaign: campaign.raised).name
    tab.set_viewport_size({"width": 360, "height": 700})
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    assert tab.locator(".scroll").evaluate("box => box.scrollWidth <= box.clientWidth")
    tab.get_by_role("searchbox").fill("hyperl")
    assert names.all_inner_texts() == HOSTILE[:1]
    assert events == [tab.url]
