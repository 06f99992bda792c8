"""Deadlines' hours, old exports, late logs, refunds and snapshots, in every command that reads them."""

import numpy as np
import pandas as pd
import pytest

from crowdfund_env import InputError
from crowdfund_env.market import fit, import_campaigns, recommend, today
from crowdfund_env.market.estimation.panel import counted, lay_out
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.records import date_of, day_number
from crowdfund_env.market.exports.remarks import collected

ON = "2025-05-20"


def table(**columns):
    base = {"id": [1, 2, 3], "name": ["Kite", "Reed", "Moth"], "goal": 4000, "start": "2025-05-01"}
    return pd.DataFrame(base | {"deadline": "2025-05-31"} | columns)


def daily(first, last, amount=50):
    days = pd.date_range(first, last).strftime("%Y-%m-%d")
    return pd.DataFrame(
        [(j, day, amount, 2) for day in days for j in (1, 2, 3)], columns=["project", "date", "amount", "count"]
    )


@pytest.fixture
def raised(standing):
    def raised(*files, on=ON, **options):
        live, found = standing(*files, on, **options)
        return dict(zip(live.projects.name, found.states.raised.tolist(), strict=True))

    return raised


@pytest.mark.parametrize(
    ("deadline", "zone", "last_day"),
    [
        ("2025-05-20 00:00:00", None, 19), ("2025-05-20 02:59:59", None, 19), ("5/20/2025 3:00 AM", None, 19),
        ("5/20/2025 3:00 PM", None, 20), ("20.05.2025 06:01", None, 20), ("20250520T020000Z", None, 19),
        ("2025-05-20T02:00:00Z", "Asia/Tokyo", 20), ("2025-05-20T08:00:00Z", "America/Los_Angeles", 19),
        ("2025-05-19T23:30:00-10:00", "Europe/Paris", 20), ("2025-05-20 08:00", "America/Los_Angeles", 20),
        ("1747728000", "UTC-07:00", 19), ("1747728000", None, 20), ("45797.125", None, 19),
        ("May 19, 2025 11:59 PM PDT", "Europe/Berlin", 20), ("2025-05-20", "Pacific/Auckland", 20),
    ],
)  # fmt: skip
def test_the_last_day_follows_the_hour_and_the_zone(deadline, zone, last_day):
    projects = read_export(table(start="2025-05-01 10:00", deadline=deadline), None, {"time_zone": zone}).projects
    assert date_of(projects.deadline[0]).day == last_day


def test_midnight_in_every_row_is_a_plain_date():
    for frame in (table(start="2025-05-01 00:00", deadline=f"{ON} 00:00"), table(deadline=pd.Timestamp(ON))):
        assert str(date_of(read_export(frame, None, {}).projects.deadline[0])) == ON


@pytest.mark.parametrize("options", [{"time_zone": "Mars/Olympus"}, {"time_zone": "../x"}, {"exported": "soon"}])
def test_a_bad_zone_or_date_names_its_flag(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read_export(table(), None, options)


def test_what_a_current_export_marks_as_ended_is_not_live(raised):
    assert list(raised(table(pledged=4100, state=["successful", "completed", "live"]), None)) == ["Moth"]
    later = table(pledged=4100, state="completed", date_completed=["2025-05-10", "2025-05-25", "2025-05-31"])
    assert list(raised(later, daily("2025-05-01", "2025-05-31"))) == ["Reed", "Moth"]


def launches_that_stop():
    start = pd.date_range("2025-04-01", "2025-04-29")
    return pd.DataFrame({"id": range(29), "goal": 4000, "start": start, "deadline": "2025-05-31", "pledged": 900})


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ((table(pledged=900), None), {"exported": "2025-05-10"}),
        ((table(pledged=900, scraped_at="2025-05-10 07:00"), None), {}),
        ((table(pledged=900, state="live", deadline=["2025-05-10", "2025-05-31", "2025-05-31"]), None), {}),
        ((launches_that_stop(), None), {}),
        ((table(), daily("2025-05-01", "2025-05-09", 100)), {}),
        ((table(pledged=900, state="live"), daily("2025-05-01", "2025-05-09", 100)), {}),
    ],
)
def test_days_after_an_old_export_are_unknown_not_empty(standing, files, options):
    found = standing(*files, ON, **options)[1]
    assert " days old" in found.warnings[0] and found.estimated.all() and (found.states.raised >= 900).all()
    assert found.states.raised.mean() > 1000


def test_a_quiet_log_is_whole_if_its_date_is_given(standing):
    found = standing(table(), daily("2025-05-01", "2025-05-09", 100), ON, exported=ON)[1]
    assert (found.warnings, found.states.raised.tolist()) == ([], [900] * 3)


def test_a_table_that_is_older_than_the_log_does_not_win(standing):
    found = standing(table(pledged=500, state="live"), daily("2025-05-01", "2025-05-19"), ON)[1]
    assert found.states.raised.tolist() == [950] * 3 and "older than the log" in found.warnings[0]


def test_a_short_log_gives_the_pace_and_the_table_the_total(standing):
    projects = table(pledged=2000, backers=40)
    slow, quick = (standing(projects, daily("2025-05-13", "2025-05-19", 50).assign(count=n), ON)[1] for n in (1, 5))
    assert slow.states.raised.tolist() == [2000] * 3 and not slow.estimated.any() and slow.pledges.tolist() == [40] * 3
    assert (quick.states.beliefs["appeal"] > slow.states.beliefs["appeal"]).all()
    unknown = standing(table(), daily("2025-05-13", "2025-05-19"), ON)[1]
    assert unknown.estimated.all() and unknown.states.raised.tolist() == [950] * 3


def test_pledges_of_the_day_itself_are_taken_off_a_table_that_holds_them(raised):
    assert set(raised(table(pledged=2000, state="live"), daily("2025-05-13", ON)).values()) == {1950}


@pytest.mark.parametrize(
    "columns",
    [
        {"amount": [30, 900, -900]},
        {"amount": [30, 900, 900], "x": ["charge", "charge", "chargeback"]},
        {"amount": [30, 900, 900], "event": ["pledged", "pledged", "withdrawn"]},
        {"amount": [30, 900, -900], "status": ["paid", "paid", "refunded"]},
        {"amount": [30, 900, -900], "status": ["paid", "refunded", "refunded"]},
        {"amount": [30, 900, 900], "status": ["paid", "paid", "refunded"], "pledge_id": ["a", "b", "b"]},
        {"amount": ["30", "900", "(900)"], "pledge_id": ["a", "b", "b"]},
        {"cumulative_amount": [30, 930, 30]},
    ],
)
def test_a_refund_counts_from_its_own_day(raised, columns):
    log = pd.DataFrame({"project": 1, "date": ["2025-05-01", "2025-05-02", "2025-05-04"]} | columns)
    assert [raised(table(), log, on=on)["Kite"] for on in ("2025-05-03", "2025-05-05")] == [930, 30]


@pytest.mark.parametrize(
    ("columns", "left"),
    [
        ({"Amount Refunded": [0, None, 900]}, 80),
        ({"refund_amount": [0, 0, -400], "status": ["paid", "paid", "partially refunded"]}, 580),
        ({"refunded_amount": [30, 50, 900]}, 980),
        ({"refunded_amount": [0, 50, 0], "amount": [30, 50, -50]}, 30),
    ],
)
def test_a_column_of_refunded_amounts_is_netted_once(raised, columns, left):
    log = pd.DataFrame({"project": 1, "date": ["2025-05-01", "2025-05-02", "2025-05-04"], "amount": [30, 50, 900]})
    assert raised(table(), log.assign(**columns), on="2025-05-05")["Kite"] == left


def test_the_refunds_of_a_failed_campaign_leave_what_it_had_raised():
    log = pd.DataFrame({"project": 1, "date": ["2025-05-02", "2025-06-02"], "amount": [900, -900]})
    export = read_export(table(), log, {})
    assert lay_out(export.projects, counted(export.pledges)[0], np.array([0]), 10**5).raised.tolist() == [900]


@pytest.mark.slow
def test_a_fit_learns_nothing_from_windfalls_that_were_refunded(example, fitted):
    log = pd.read_csv(example[1])
    windfalls = log.groupby("project_id").head(1).assign(amount=5000)
    refunded = pd.concat([log, windfalls, windfalls.assign(amount=-5000)])
    model = fit(example[0], refunded, until="2025-05-31", surge_days=3).model
    assert (model.choice, model.size) == (fitted.model.choice, fitted.model.size)


def snapshots(header="snapshot_date", days=(17, 18, 20, 21)):
    return pd.concat([table(pledged=100 * day).assign(**{header: f"2025-05-{day}"}) for day in days])


@pytest.mark.parametrize("header", ["snapshot_date", "date", "Stand vom"])
def test_snapshots_are_found_under_any_header_and_a_missing_day_is_unknown(raised, standing, header):
    assert set(raised(snapshots(header)[::-1], None).values()) == {2000}
    found = standing(snapshots(header), None, "2025-05-19")[1]
    assert found.estimated.all() and "1 day old" in found.warnings[0]


def test_today_by_the_clock_uses_this_afternoons_snapshot(monkeypatch):
    monkeypatch.setattr("crowdfund_env.market.commands.today._now", lambda zone: day_number(ON, "") + 14 / 24)
    frame = snapshots(days=(18, 19, 20)).assign(state=["live"] * 8 + ["cancelled"])
    frame["snapshot_date"] += " 13:00"
    now, morning = (today(frame, on=on, model="catarse").campaigns for on in (None, ON))
    assert {c.name: (c.raised, *c.progress[-3:]) for c in now} == dict.fromkeys(
        ["Kite", "Reed"], (2000, 1800, 1900, 2000)
    )
    assert [c.raised for c in morning] == [1900] * 3


def test_import_takes_a_small_undated_archive_as_final_totals():
    def imported(frame, **options):
        scenario = import_campaigns(frame, ON, **options)
        return scenario.projects[0].raised * scenario.money.unit, scenario.notes[0]

    archive = table(pledged=3000, start=["2025-05-01", "2025-05-01", "2025-03-01"])
    archive["deadline"] = ["2025-05-31", "2025-05-31", "2025-03-31"]
    amount, note = imported(archive)
    assert amount < 2500 and "no date and no states" in note
    assert imported(archive, exported=ON)[0] == imported(archive[:2])[0] == 3000


def test_a_folder_of_dated_files_holds_snapshots(raised, tmp_path):
    for day in (19, 20, 21):
        table(pledged=100 * day).to_csv(tmp_path / f"projects_2025-05-{day}.csv", index=False)
    assert set(raised(tmp_path, None).values()) == {2000}


def test_repeated_rows_with_no_date_are_doubted():
    with collected() as report:
        read_export(snapshots().drop(columns="snapshot_date"), None, {})
    assert "--column exported=HEADER" in report.doubts[0]


def test_only_what_the_values_support_is_suggested():
    def message(frame):
        with pytest.raises(InputError) as error:
            read_export(frame, None, {})
        return str(error.value)

    bare = table(photos=[4, 7, 2], views=[1200, 300, 950]).drop(columns="goal")
    assert "add:" not in message(bare)
    assert "add: --column goal=cel " in message(bare.assign(cel=[5000, 800, 2500]))
    assert "add:" not in message(bare.assign(cel=[5000, 800, 2500], suma=[100, 300, 200]))
    assert "--currency EUR, and convert others to it with --rate USD" in message(table(currency=["EUR", "USD", "EUR"]))


@pytest.mark.slow
@pytest.mark.parametrize("source", ["log", "final totals", "old table", "current table"])
def test_today_and_recommend_give_the_same_chances(example, fitted, source):
    projects = pd.read_csv(example[0])
    now = projects.query("start <= '2025-06-01'").assign(pledged=lambda frame: frame.goal * 0.4)
    options = {
        "log": {"projects": projects, "pledges": example[1]},
        "final totals": {"projects": projects},
        "old table": {"projects": now, "exported": "2025-05-25"},
        "current table": {"projects": now},
    }[source] | {"on": "2025-06-01", "model": fitted}
    theirs = {c.name: c for c in recommend(import_campaigns(**options), episodes=3000).candidates}
    for ours in today(**options).campaigns:
        other = theirs.pop(ours.name)
        assert (ours.raised, ours.raised_estimated) == (pytest.approx(other.raised, abs=3), other.raised_estimated)
        chances = other.chance_without, other.chance_with
        assert (ours.chance_without, ours.chance_with) == pytest.approx(chances, abs=0.035)
    assert not theirs


SHARED_CASES = [
    ("ended-overnight/projects.csv", None, 14, [1500, 2500]),
    ("closed-when-funded/projects.csv", None, 14, [150, 60, 25]),
    ("short-log/projects.csv", "short-log/last-week.csv", 14, [4500, 2700, 7200]),
    ("running-total-falls/projects.csv", "running-total-falls/totals.csv", 14, [4290, 780, 2600]),
    ("running-total-starts-late/projects.csv", "running-total-starts-late/totals.csv", 14, [3030, 1830, 4830]),
    ("refund-rows/projects.csv", "refund-rows/ledger.csv", 14, [4290, 780, 2600]),
    ("snapshots-newest-first/snapshots.csv", None, 14, [4620, 840, 2800]),
    ("snapshots-newest-first/oldest-first.csv", None, 7, [2310, 420, 1400]),
    ("plain-headers/projects.csv", None, 14, [2100, 400]),
    ("plain-headers/datetime.csv", None, 14, [2100, 400]),
]


@pytest.mark.parametrize(("projects", "log", "day", "amounts"), SHARED_CASES)
def test_the_shared_cases(standing, shared, projects, log, day, amounts):
    folder = shared / "cases/today"
    found = standing(folder / projects, log and folder / log, f"2025-03-{day:02}")[1]
    assert (found.states.raised.tolist(), found.estimated.any()) == (amounts, False)


@pytest.mark.slow
def test_a_fit_to_snapshots_is_the_fit_to_their_log(example):
    projects = pd.read_csv(example[0]).drop(columns=["pledged", "backers"])
    log = pd.read_csv(example[1]).drop(columns="promoted")
    frames = []
    for day in pd.date_range("2025-01-06", "2025-04-01").strftime("%Y-%m-%d"):
        totals = log[log.pledged_at < day].groupby("project_id").amount.agg(pledged="sum", backers="size")
        frames.append(projects[projects.start <= day].join(totals, on="id").fillna(0).assign(as_of=day))
    options = {"until": "2025-03-31", "surge_days": 1}
    assert fit(pd.concat(frames[::-1]), None, **options).model.choice == fit(projects, log, **options).model.choice


@pytest.mark.parametrize("log", [daily("2025-05-01", "2025-05-02")[:0], daily("2025-05-22", "2025-05-31")])
def test_a_log_with_no_earlier_day_gives_no_silent_zero(standing, log):
    for projects in (table(), table(pledged=900)):
        found = standing(projects, log, ON)[1]
        assert found.warnings or (found.states.raised == 900).all()
        assert np.isfinite(found.states.raised).all() and (found.states.age == 19).all()
