"""Columns that no known header names, and what is said about how a file was read."""

import json

import pandas as pd
import pytest

from crowdfund_env import InputError, Scenario
from crowdfund_env.market import import_campaigns
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.remarks import collected

ON = "2025-03-14"


def table(without=(), **columns):
    """Three campaigns that are live on ON."""
    base = {"id": [1, 2, 3], "name": ["Kite", "Reed", "Moth"], "goal": 5000, "start": "2025-03-01"}
    return pd.DataFrame(base | {"deadline": "2025-03-31"} | columns).drop(columns=list(without))


def log(**columns):
    return pd.DataFrame({"project": [1, 1, 2], "date": "2025-03-02", "amount": [25, 70, 60]} | columns)


def read(projects, pledges=None, **options):
    with collected() as report:
        export = read_export(projects, pledges, options)
    return export, " ".join(report.lines)


def table_report(projects):
    with collected() as report:
        read_export(projects, None, {})
    return report.files[""], report.lines


def raised(scenario):
    return {project.name: project.raised * scenario.money.unit for project in scenario.projects}


@pytest.mark.parametrize(
    ("header", "values"),
    [("x", ["USD", "JPY", "USD"]), ("Währung", ["usd", "jpy", "usd"]), ("paid in", ["US Dollar", "Yen", "US$"])],
)
def test_currencies_show_themselves(header, values):
    projects = table(shown_in="EUR", **{header: values})
    with pytest.raises(InputError, match=f"JPY, USD under '{header}'"):
        read(projects)
    assert read(projects, currency="USD", rates={"JPY": 0.01})[0].projects.goal.tolist() == [5000, 50, 5000]


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("kind", ["Keep it all", "All-or-Nothing", "Fixed funding"]),
        ("modalidade", ["Flexível", "Tudo ou nada", "Tudo ou nada"]),
        ("keepWhatYouRaise", [True, False, False]),
        ("is_fixed_funding", [0, 1, 1]),
    ],
)
def test_funding_modes_show_themselves(header, values):
    assert read(table(**{header: values}))[0].projects.name.tolist() == ["Reed", "Moth"]


@pytest.mark.parametrize(
    "columns",
    [
        {"status": ["Cancelled - goal not met", "Live", "not cancelled"]},
        {"x": ["Suspended for review", "active", "Funded"]},
        {"situação": ["Cancelado pelo realizador", "No ar", "Em andamento"]},
        {"Zustand": ["abgebrochen", "läuft", "läuft"]},
        {"y": ["펀딩중단", "진행중", "진행중"]},
        {"state": ["TX", "CA", "NY"], "phase": ["on hold", "live", "live"]},
        {"state": "live", "isSuspended": [True, False, False]},
        {"canceled_at": ["2025-03-10", None, None]},
        {"is_active": ["no", "yes", "yes"]},
    ],
)
def test_a_stopped_campaign_shows_itself(columns):
    assert read(table(**columns))[0].projects.cancelled.tolist() == [True, False, False]


def test_words_in_free_text_fill_no_role():
    blurbs = ["Live at Leeds", "A flexible lamp", "The last open road, and what we found there"]
    report, said = table_report(
        table(blurb=blurbs, country=["USA", "GBR", "CAN"], avg_pledge=[20, 30, 40], creator_name="Jo")
    )
    assert (report.unused, said) == (("blurb", "country", "avg_pledge", "creator_name"), [])


def test_a_blank_column_fills_no_role():
    report = table_report(table(state="", pledged="n/a"))[0]
    assert {"state", "pledged"} <= report.gaps.keys() and report.unused == ("pledged", "state")


def test_a_telling_header_is_enough_where_the_words_are_unknown():
    assert "'keskeytetty'" in read(table(Projektstatus="keskeytetty"))[1]
    with pytest.raises(InputError, match="goals are in FORINT, ZLOTY"):
        read(table(campaign_currency=["zloty", "forint", "zloty"]))


def test_unknown_states_are_listed_and_can_be_explained():
    projects = table(state=["live", "on ice", "ZZ"])
    assert "'on ice', 'ZZ'" in read(projects)[1]
    export, said = read(projects, states={"On Ice": "stopped", "zz": "live"})
    assert (export.projects.cancelled.tolist(), said) == ([False, True, False], "")


@pytest.mark.parametrize(
    "header", ["totalPledge", "TOTALPLEDGE", "Money Raised So Far", "valor_arrecadado", "raised_usd"]
)
def test_totals_are_found_by_their_wording(header):
    export, said = read(table(pledge_count=[0, 9, 4], percent_funded=[0, 92, 2], **{header: [0, 4600, 100]}))
    assert export.projects.pledged.tolist() == [0, 4600, 100]
    assert export.projects.backers.tolist() == [0, 9, 4]
    assert header in said


def test_an_estimated_amount_is_marked_wherever_it_is_shown(cli, write):
    path = write(table(state="live", Stand=[0, 4600, 100]).to_csv(index=False))
    arguments = ["import", path, "--on", ON, "--out", "s.toml"]
    text = cli(*arguments).stdout
    assert text.count("(estimated)") == 3 and "--column pledged=HEADER; likeliest: 'Stand'" in text
    assert cli("recommend", "s.toml", "--episodes", 50).stdout.count("% (estimated)") == 3
    document = json.loads(cli(*arguments, "--json").stdout)
    assert (document["columns"]["goal"], document["columns"]["pledged"], document["unused"]) == (
        "goal",
        None,
        ["Stand"],
    )
    assert all(campaign["raised_estimated"] for campaign in document["campaigns"])
    assert "(estimated)" not in cli(*arguments, "--column", "pledged=Stand").stdout
    assert raised(Scenario.load("s.toml")) == {"Kite": 0, "Reed": 4600, "Moth": 100}


def test_small_amounts_are_not_rounded_to_the_scenarios_unit():
    projects = table(pledged=[97, 61, 0], state="live")
    assert raised(import_campaigns(projects, ON)) == {"Kite": 97, "Reed": 61, "Moth": 0}


def test_a_snapshot_keeps_its_totals():
    projects = table(pledged=[5200, 3000, 0])
    assert raised(import_campaigns(projects, ON, exported="2025-04-10"))["Kite"] < 2000
    assert raised(import_campaigns(projects, ON))["Kite"] == 5200
    assert raised(import_campaigns(projects, ON, snapshot=True)) == {"Kite": 5200, "Reed": 3000, "Moth": 0}
    funded = projects.assign(state=["Funded", "live", "live"])
    assert raised(import_campaigns(funded, ON))["Kite"] == 5200


def test_a_suspended_campaign_is_left_out_of_a_current_export_and_named_in_a_later_one():
    projects = table(state=["suspended", "live", "live"])
    assert list(raised(import_campaigns(projects, ON, pledges=log()))) == ["Reed", "Moth"]
    later = log(date=["2025-03-02", "2025-03-20", "2025-03-20"])
    scenario = import_campaigns(projects, ON, pledges=later)
    assert "Kite" in raised(scenario) and "promote one: 'Kite'" in " ".join(scenario.notes)
    dated = table(cancelled_on=["2025-03-13", "2025-03-15", None])
    assert list(raised(import_campaigns(dated, ON, pledges=later))) == ["Reed", "Moth"]


@pytest.mark.parametrize(("factor", "scale"), [(100, 0.01), (0.01, 100)])
def test_a_log_in_another_unit_stops(factor, scale):
    projects = table(pledged=[95, 60, 0])
    pledges = log(amount=[25 * factor, 70 * factor, 60 * factor])
    with pytest.raises(InputError, match=f"is {factor} times the totals.*--pledge-scale {scale} "):
        read(projects, pledges)
    export, said = read(projects, pledges, pledge_scale=scale)
    assert export.pledges.amount == pytest.approx([25, 70, 60]) and "agrees" in said


def test_a_log_that_differs_from_the_totals_is_remarked_on():
    assert "'Reed' has 60 in the log, which ends on 2025-03-02, and 900" in read(table(pledged=[95, 900, 0]), log())[1]


@pytest.mark.parametrize(
    "columns",
    [
        {"Pledged Status": ["collected", "dropped", "collected"]},
        {"x": ["Paid", "Payment failed", "Refunded"]},
        {"status": ["pago", "não pago", "pendente"]},
        {"is_paid": [True, False, True]},
        {"cancelled_at": [None, "2025-03-04", None]},
    ],
)
def test_an_unpaid_pledge_shows_itself(columns):
    assert read(table(), log(**columns))[0].pledges.amount.tolist() == [25, 60]


def test_a_refund_counts_only_if_its_campaign_refunded_most():
    assert read(table(), log(status=["paid", "refunded", "refunded"]))[0].pledges.amount.tolist() == [25, 60]


def test_without_totals_a_log_in_cents_is_doubted_by_the_goals():
    assert "--pledge-scale 0.01" in read(table(), log(amount=[250_000, 70_000, 600_000]))[1]


def test_a_total_that_is_converted_already_is_not_converted_again():
    projects = table(currency=["USD", "JPY", "USD"], **{"Raised (USD)": 40})
    assert read(projects, currency="USD", rates={"JPY": 0.01})[0].projects.pledged.tolist() == [40, 40, 40]


def test_a_campaign_that_closed_early_is_not_live():
    projects = table(state=["closed", "live", "live"], pledged=100, can_cancel=True)
    assert list(raised(import_campaigns(projects, ON))) == ["Reed", "Moth"]


def test_all_that_is_missing_is_asked_for_at_once():
    answers = {f"answer {i}": "x" for i in range(80)}
    projects = table(["goal", "start", "deadline"], **answers, slut="2025-03-31", mål=5000, börjar="2025-03-01")
    with pytest.raises(InputError) as error:
        read(projects, log().rename(columns={"amount": "belopp"}))
    assert "--column 'goal=mål' --column 'start=börjar' --column deadline=slut" in str(error.value)
    assert "--pledge-column amount=belopp" in str(error.value)
    with pytest.raises(InputError, match=r"(?s)--date-order.*--currency"):
        read(table(start="01/02/2025", deadline="03/04/2025", currency=["USD", "EUR", "EUR"]))


def test_without_ids_a_campaign_is_known_by_its_title_and_a_second_try_by_its_dates():
    dates = {
        "start": ["2025-01-01", "2025-03-01", "2025-03-01"],
        "deadline": ["2025-01-31", "2025-03-31", "2025-03-31"],
    }
    pledges = log(project=["Kite", "kite", "Moth"], date=["2025-01-05", "2025-03-05", "2025-03-05"])
    export = read(table(["id"], name=["Kite", "Kite", "Moth"], **dates), pledges)[0]
    assert export.projects.id[export.pledges.project].tolist() == ["Kite (2025-01-01)", "Kite (2025-03-01)", "Moth"]


@pytest.mark.parametrize("shares", [[0.24, 1.5, 0], [24, 150, 0], ["24%", "150%", "0%"]])
def test_a_goal_is_worked_out_from_the_funded_share(shares):
    export, said = read(table(["goal"], raised=[1200, 3000, 0], **{"% funded": shares}))
    assert export.projects.goal.tolist() == [5000, 2000]
    assert export.worked_out == "goal" and "goals are estimated" in said and "skipped 1 row" in said


def test_a_share_that_may_be_a_percent_stops():
    projects = table(["goal"], raised=1000, progress=5)
    with pytest.raises(InputError, match=r"may mean 5% or 500%"):
        read(projects)
    goals = [
        read(projects, columns={role: "progress"})[0].projects.goal[0] for role in ("funded_percent", "funded_share")
    ]
    assert goals == [20_000, 200]
