import datetime
import subprocess
import sys

import pandas as pd
import pytest

from crowdfund_env import InputError
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.records import date_of
from crowdfund_env.market.exports.remarks import collected

CLEAN = """id,name,goal,start,deadline
1,Café São João,4000.5,2015-05-20,2015-06-19
2,Kites,800,2015-06-01,2015-07-01
"""
EXPECTED = [("1", "Café São João", 4000.5, "2015-05-20", "2015-06-19"), ("2", "Kites", 800, "2015-06-01", "2015-07-01")]
HEADER = "id,goal,start,deadline\n"
MIXED = "id,goal,start,deadline,currency\n1,100,2015-05-20,2015-06-19,USD\n2,200,2015-05-20,2015-06-19,GBP\n"


def projects(source, **options):
    p = read_export(source, None, options).projects
    days = ([str(date_of(day)) for day in column] for column in (p.start, p.deadline))
    return list(zip(p.id, p.name, p.goal, *days, strict=True))


@pytest.fixture
def pledges(write):
    def read(text, table=CLEAN, **options):
        log = read_export(write(table), write(text, "log.csv"), options).pledges
        return [(j, str(date_of(day)), amount) for j, day, amount in zip(log.project, log.day, log.amount, strict=True)]

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "mac-roman", "cp850"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(write, encoding, line_end):
    assert projects(write(CLEAN.replace("\n", line_end), encoding=encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        "sep=;\n" + CLEAN.replace(",", ";").replace("4000.5", "4.000,50 €"),
        "Export, June\n\n" + CLEAN.replace("\n2", "\n,,,,\n\n2") + "Total,,4800.5\n",
        CLEAN.replace("id,name,goal,start,deadline", " Project ID , TITLE ,Goal (R$),Launch-Date,endDate,,"),
        CLEAN.replace("4000.5", '"$4,000.50"').replace("\n2,", '\n="2",'),
        CLEAN.replace("4000.5", "4\u00a0000.5") + CLEAN,
    ],
)
def test_a_messy_file_reads_as_the_clean_one(write, text):
    assert projects(write(text)) == EXPECTED


@pytest.mark.parametrize(
    "spelling",
    [
        "20/05/2015", "5/20/2015 2:05 PM", "20.05.15", "20-May-15", "May 20th, 2015", "20 de maio de 2015",
        "Wed May 20 14:05:00 2015", "2015-05-20T23:30:00-03:00", "2015/5/20", "20150520", "1432130700",
        "1432130700000", "42144.58", "20.05.2015 14:05:00",
    ],
)  # fmt: skip
def test_date_spellings(write, spelling):
    assert projects(write(CLEAN.replace("2015-05-20", f'"{spelling}"'))) == EXPECTED


def test_workbooks_and_frames(write, tmp_path):
    frame = pd.read_csv(write(CLEAN), parse_dates=["start", "deadline"])
    log = pd.DataFrame({"project_id": [2.0], "date": [datetime.date(2015, 6, 2)], "amount": [1.234]})
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"about": ["an export"]}).to_excel(writer, sheet_name="about")
        frame.to_excel(writer, sheet_name="projects", startrow=2, startcol=1, index=False)
        log.to_excel(writer, sheet_name="log", index=False)
    assert projects(book) == projects(frame.set_index("id")) == EXPECTED
    read = read_export(book, book, {}).pledges
    assert (read.project.tolist(), read.amount.tolist()) == ([1], [1.234])


def test_what_is_ambiguous_stops_and_its_flag_settles_it(write):
    dates = write(HEADER + "1,100,01/02/2015,03/04/2015\n")
    with pytest.raises(InputError, match=r"line 2 has '01/02/2015'.*--date-order"):
        projects(dates)
    assert projects(dates, date_order="dmy")[0][3] == "2015-02-01"
    assert projects(dates, date_order="mdy")[0][3] == "2015-01-02"
    numbers = write(HEADER + "1,1.234,2015-05-20,2015-06-19\n")
    with pytest.raises(InputError, match=r"may be 1.234 or 1234.*--decimal"):
        projects(numbers)
    assert [projects(numbers, decimal=mark)[0][2] for mark in ("point", "comma")] == [1.234, 1234]


def test_the_rest_of_the_data_can_settle_day_and_month(write, pledges):
    assert projects(write(HEADER + "1,100,05/01/2015,04/02/2015\n"))[0][3] == "2015-01-05"  # or it would end first
    assert pledges("project_id,date,amount\n2,06/03/2015,5\n") == [(1, "2015-06-03", 5)]  # not live in March


def test_currencies(write, pledges):
    with pytest.raises(InputError, match=r"GBP, USD.*--currency.*--rate"):
        projects(write(MIXED))
    assert [row[2] for row in projects(write(MIXED), currency="gbp")] == [200]
    rates = {"currency": "USD", "rates": {"GBP": 1.5}}
    assert [row[2] for row in projects(write(MIXED), **rates)] == [100, 300]
    converted = MIXED.replace("currency", "currency,goal_usd").replace("USD", "USD,100").replace("GBP", "GBP,300")
    log = "project_id,date,amount\n1,2015-06-02,10\n2,2015-06-02,10\n"
    assert [row[2] for row in pledges(log, converted)] == [row[2] for row in pledges(log, MIXED, **rates)] == [10, 15]
    with pytest.raises(InputError, match=r"line 3 is in EUR.*--rate EUR="):
        pledges("project_id,date,amount\n1,2015-06-02,£5\n1,2015-06-02,€5\n", currency="GBP")


def test_a_mapping_names_any_column(write):
    path = write(CLEAN.replace("goal", "Meta"))
    with pytest.raises(InputError, match="--column goal=HEADER"):
        projects(path)
    with pytest.raises(InputError, match="did you mean 'Meta'"):
        projects(path, columns={"goal": "Metas"})
    assert projects(path, columns={"goal": "meta"}) == EXPECTED


def test_every_skipped_row_is_counted(write):
    rows = ["3,x,n/a,2015-05-20,2015-06-19", "4,x,0,2015-05-20,2015-06-19", "5,x,9,2015-05-20,", "", "2,a,b,9,c,d"]
    rows += ["6,x,9,2015-05-20,2015-05-19", "7,x,9,soon,2015-06-19", CLEAN.splitlines()[1]]
    with collected() as report:
        assert projects(write(CLEAN + "\n".join(rows))) == EXPECTED
    assert len({entry["reason"] for entry in report.skipped}) == sum(e["rows"] for e in report.skipped) == len(rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (CLEAN.replace("Café", '"Café'), "quote opened on line 2"),
        (CLEAN.replace("name", "goal"), "two columns called 'goal'"),
        (CLEAN.replace("goal", "goal (cents)"), "no goal column"),
        (CLEAN.replace("4000.5", "4k").replace("800", "8k"), "line 2 has '4k' under 'goal'"),
        (HEADER + "1,9,20/05/2015,05/25/2015\n", "write the dates one way"),
        ("PK\3\4 not a workbook", "not a readable xlsx"),
    ],
)
def test_a_bad_table_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        projects(write(text))


def test_a_log_keeps_only_paid_pledges_once(pledges):
    rows = ["a,1,2015-06-02,5,paid", "a,1,2015-06-02,5,paid", "b,1,2015-06-02,6,declined", "c,9,2015-06-02,7,paid"]
    rows += ["d,Kites,2015-06-03,8,refunded", "e,1.0,2015-06-04,9,paid", "f,1,2015-06-04,-9,paid"]
    found = pledges("pledge_id,project,date,amount,status\n" + "\n".join(rows))
    assert found == [(0, "2015-06-02", 5), (1, "2015-06-03", 8), (0, "2015-06-04", 9), (0, "2015-06-04", -9)]


def test_a_campaigns_outcome_in_the_log_is_not_a_failed_payment(pledges):
    assert len(pledges("project,date,amount,state\n" + "1,2015-06-02,5,failed\n" * 3 + "2,2015-06-02,5,won\n")) == 4


def test_running_totals_are_not_summed(pledges):
    log = "project,date,pledged\n" + "".join(f"2,2015-06-{day:02},{10 * day}\n" for day in range(1, 21))
    with pytest.raises(InputError, match="cumulative_amount=pledged"):
        pledges(log)
    assert {row[2] for row in pledges(log, pledge_columns={"cumulative_amount": "pledged"})} == {10}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,date,amount\n1,2015-06-02,5\n2,2015-06-02,5\n3,2015-06-02,5\n", "project=HEADER"),
        ("project,date,amount,promoted\n1,2015-06-02,5,10\n", "write 1 or 0"),
    ],
)
def test_a_bad_log_is_refused(pledges, text, message):
    with pytest.raises(InputError, match=message):
        pledges(text)


@pytest.mark.slow
def test_only_reading_needs_the_extra():
    code = """
import sys
sys.modules["pandas"] = sys.modules["openpyxl"] = None
from crowdfund_env.market import RealisticMarkets, import_campaigns, recommend, today
import_campaigns("projects.csv", "2015-06-10")
"""
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "InputError: reading an export needs" in error and 'pip install ".[data]"' in error
