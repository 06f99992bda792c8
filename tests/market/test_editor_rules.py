"""An editor's caps, the other effects of a slot, and a calendar that spreadsheets have been at."""

import csv
import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from crowdfund_env import InputError
from crowdfund_env.market import today
from crowdfund_env.market.advice.calendar import PromotionCalendar
from crowdfund_env.market.advice.slots import Lottery, SlotRequest, fill_slots
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.remarks import collected

TABLE = pd.DataFrame(
    {
        "id": ["43", "007", "123456789012345", "4", "5"],
        "name": ["Kite", "Reed", "Moth", "Fern", "Tin"],
        "category": ["Music", "Music", "Music", "Games", ""],
        "goal": [5000, 5000, 5000, 1000, 1500],
        "start": "2025-05-10",
        "deadline": "2025-06-09",
        "pledged": [30000, 20000, 9000, 250, 300],
        "backers": [400, 300, 120, 6, 8],
        "link": ["https://example.org/kite?a=1&b=2", "javascript:alert(1)", "", "", ""],
    }
)
CALENDAR = """format,date,campaign_id,name,promoted,chance,how
1,2025-06-01,43,Kite,1,0.25,drawn
1,2025-06-01,007,Reed,0,0.75,passed over
1,2025-06-02,123456789012345,Moth,1,1,best
"""


def picked(on="2025-06-03", **options):
    return [pick.name for pick in today(TABLE, on=on, **options).picks]


def calendar(folder, content=None):
    path = folder / "promotions.csv"
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with collected() as report:
        found = PromotionCalendar(path, read_export(TABLE, None, {}).projects).before(10**6)
    return [array.tolist() for array in vars(found).values()], " ".join(report.doubts)


@pytest.mark.parametrize("seed", range(30))
def test_draws_keep_the_caps_and_their_stated_chances_whatever_the_gains(seed):
    rng = np.random.default_rng(seed)
    gain = rng.normal(rng.choice([-3, 0, 3]), 1, 9)
    categories = rng.choice(["a", "b", "c", ""], 9).tolist()
    slots, most = rng.integers(1, 4), rng.integers(1, 3)
    request = SlotRequest(slots, [], frozenset([0]), rng.choice([0.2, 0.5, 1]), categories, most)
    days = [fill_slots(gain, request, Lottery(0, str(day), "abcdefghi"), np.arange(9.0)) for day in range(300)]
    for day in days:
        assert len(day.picks) <= slots and all(gain[j] > 0 for j, basis in day.picks.items() if basis == "best")
        assert max(Counter(filter(None, (categories[j] for j in day.picks))).values(), default=0) <= most
    chance = days[0].chance
    assert ((chance > 0) & (chance < 1)).any() and chance[0] == 0
    assert [np.mean([j in day.picks for day in days]) for j in range(9)] == pytest.approx(chance, abs=0.11)


@pytest.mark.slow
def test_a_campaign_rests_after_its_days_in_a_row_unless_it_is_pinned(tmp_path):
    days = [picked(f"2025-06-0{day}", max_days=2, out=tmp_path) for day in (1, 2, 3, 4, 5)]
    assert days == [["Kite"], ["Kite"], ["Reed"], ["Kite"], ["Kite"]]
    (pick,) = today(TABLE, on="2025-06-06", max_days=2, pin="Kite", out=tmp_path).picks
    assert (pick.days_featured, pick.days_in_a_row) == (4, 2) and "--max-days" in pick.cautions[-1]
    page = (tmp_path / "today.html").read_text()
    assert "featured on 4 days, the last 2 in a row" in page
    assert 'href="https://example.org/kite?a=1&amp;b=2"' in page and 'href="javascript' not in page


@pytest.mark.slow
def test_a_category_keeps_to_its_slots():
    assert picked(slots=2) == ["Kite", "Reed"]
    assert picked(slots=2, per_category=1, pin="Moth")[1] in ("Fern", "Tin")
    with pytest.raises(InputError, match="needs categories"):
        today(TABLE.drop(columns="category"), on="2025-06-03", per_category=1)


@pytest.mark.slow
def test_a_look_ahead_keeps_no_pin_out_and_a_dry_run_records_nothing(tmp_path):
    picked(out=tmp_path, dry_run=True)
    assert {path.name for path in tmp_path.glob("*.*")} - {".lock"} == {"today.csv", "today.html"}
    for on, pin in (("2025-06-02", ()), ("2025-06-03", ()), ("2025-06-02", "Tin")):
        picked(on, pin=pin, out=tmp_path)
    rows = csv.DictReader(io.StringIO((tmp_path / "promotions.csv").read_text()))
    assert [(row["date"], row["name"]) for row in rows] == [("2025-06-02", "Tin"), ("2025-06-03", "Kite")]


@pytest.mark.slow
def test_the_aim_and_the_effect_of_a_slot_change_the_picks():
    small = (["Fern"], ["Tin"])
    briefing = today(TABLE, on="2025-06-03", objective="funded")
    (pick,) = briefing.picks
    assert [pick.name] in small and 0 < pick.gain < 1 and "number of campaigns" in pick.reasons[-1]
    assert picked(funded_bonus=10**6) in small
    (pick,) = today(TABLE, on="2025-06-03").picks
    added = today(TABLE, on="2025-06-03", additive=1)
    assert pick.holds_under["additive 1"] == (added.picks[0].name == pick.name)
    assert pick.gain_range[0] <= next(c.gain for c in added.campaigns if c.name == pick.name) < pick.gain
    extra = [campaign.extra_pledged for campaign in added.campaigns]
    assert max(extra) < 4 * min(extra)


@pytest.mark.slow
def test_past_slots_wear_a_campaign_and_borrow_from_its_future(tmp_path):
    def kite(**options):
        return next(c for c in today(TABLE, on="2025-06-03", dry_run=True, **options).campaigns if c.name == "Kite")

    rows = [f"1,2025-05-{day},43,Kite,1,1,best" for day in (30, 31)] + [
        f"1,2025-06-0{day},43,Kite,1,1,best" for day in (1, 2)
    ]
    (tmp_path / "promotions.csv").write_text("\n".join([CALENDAR.split()[0], *rows]))
    fresh, worn = kite(fatigue=0.15), kite(fatigue=0.15, out=tmp_path)
    assert worn.extra_pledged / fresh.extra_pledged == pytest.approx(0.85**4, abs=0.1) and worn.gain < 0.7 * fresh.gain
    assert kite(pull_forward=0.5, out=tmp_path).final_range[1] < kite(pull_forward=0.5).final_range[1]
    assert kite(out=tmp_path).gain == kite().gain


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(",43,", ",43.0,").replace(",007,", ",7,").replace("123456789012345", "1.23457E+14"),
        lambda text: text.replace(",", ";").replace("0.", "0,").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace("2025-06-01", "6/1/2025").replace("2025-06-02", "6/2/2025"),
        lambda text: text.replace("2025-06-01", "01.06.25").replace("2025-06-02", "02.06.25"),
        lambda text: text.replace("0.25", "25%").replace("Kite,1", "Kite,TRUE").replace("\n1,", "\n1.0,") + ",,,,,,\n",
    ],
)
def test_what_a_spreadsheet_saves_reads_the_same(tmp_path, resave):
    assert calendar(tmp_path, resave(CALENDAR)) == calendar(tmp_path, CALENDAR)
    assert calendar(tmp_path)[0][3] == [0.25, 0.75, 1]


def test_rows_that_match_no_campaign_are_counted(tmp_path):
    assert "1 of its 3 rows match no campaign" in calendar(tmp_path, CALENDAR.replace(",43,", ",44,"))[1]


@pytest.mark.slow
def test_an_emptied_calendar_is_restored_and_a_shortened_one_is_kept(tmp_path):
    calendar(tmp_path, CALENDAR)
    picked(out=tmp_path)
    path = tmp_path / "promotions.csv"
    whole = path.read_text()
    path.write_text("")
    assert "4 rows are restored" in today(TABLE, on="2025-06-03", out=tmp_path).warnings[0]
    assert path.read_text() == whole
    path.write_text("\n".join(whole.splitlines()[:2]))
    assert "has lost 3 rows" in today(TABLE, on="2025-06-03", out=tmp_path).warnings[0]
    assert (tmp_path / "promotions.before-edit-1.csv").read_text() == whole


@pytest.mark.slow
def test_draws_go_on_when_no_campaign_would_gain():
    briefing = today(TABLE, on="2025-06-03", slots=2, explore=0.5, promotion=-0.03)
    assert [pick.basis for pick in briefing.picks if pick.gain <= 0] == ["drawn"]
    assert sum(0 < campaign.slot_chance < 1 for campaign in briefing.campaigns) >= 4
