"""The kinds of file that an export comes in."""

import bz2
import gzip
import json
import lzma
import zipfile
from decimal import Decimal

import pandas as pd
import pytest

from crowdfund_env import InputError
from crowdfund_env.market.exports.files import unpacking
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.remarks import collected

RECORDS = [
    {"id": 1, "name": "Café", "goal": 1.234, "start": "2025-03-01", "deadline": "2025-03-31"},
    {"id": 2, "name": "Reed", "goal": 800, "start": "2025-03-02", "deadline": "2025-03-31"},
]
FRAME = pd.DataFrame(RECORDS)
EXPECTED = [("1", "Café", 1.234), ("2", "Reed", 800)]
CSV = FRAME.to_csv(index=False)
HEADER, FIRST, SECOND = CSV.splitlines(keepends=True)
LOG = "project_id,date,amount\n2,2025-03-05,10\n"


def campaigns(path):
    projects = read_export(path, None, {"decimal": "point"}).projects
    return list(zip(projects.id, projects.name, projects.goal, strict=True))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=2),
        json.dumps({"total": 2, "projects": RECORDS}),
        "\n".join(map(json.dumps, RECORDS)) + "\n\n",
        "\n".join(json.dumps({"run_id": "x", "data": record}) for record in RECORDS),
        "\n".join(json.dumps({"data": {"projects": [record]}}) for record in RECORDS),
        json.dumps([record | {"goal": {"amount": record["goal"], "currency": "EUR"}} for record in RECORDS]),
        *(FRAME.to_json(orient=orient) for orient in ("columns", "index", "split", "table")),
    ],
)
def test_json(write, text):
    assert campaigns(write(text, "any.txt")) == EXPECTED


def test_a_key_that_only_a_late_record_has_is_seen(write):
    records = [RECORDS[0] | {"id": i} for i in range(300)] + [RECORDS[1] | {"id": 300, "state": "suspended"}]
    assert read_export(write(json.dumps(records)), None, {}).projects.cancelled.sum() == 1


def test_parquet_with_its_own_types_and_a_column_in_its_folders(tmp_path):
    typed = FRAME.assign(goal=[Decimal("1.234"), Decimal(800)], start=pd.to_datetime(FRAME.start, utc=True))
    typed.to_parquet(tmp_path / "one.parquet")
    assert campaigns(tmp_path / "one.parquet") == EXPECTED
    typed.assign(currency=["EUR", "JPY"]).to_parquet(tmp_path / "parts", partition_cols=["currency"])
    with pytest.raises(InputError, match="goals are in EUR, JPY"):
        campaigns(tmp_path / "parts")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_compressed_file(tmp_path, packer):
    path = tmp_path / "table"
    packed = packer.compress(CSV.encode())
    path.write_bytes(packed)
    assert campaigns(path) == EXPECTED
    path.write_bytes(packed[:-12])
    with pytest.raises(InputError, match="not a readable compressed file"):
        campaigns(path)


def test_a_zip_may_hold_parts_in_any_form_and_the_log_beside_them(tmp_path):
    members = {
        "x/1.csv.gz": gzip.compress((HEADER + FIRST).encode()),
        "x/2.json": json.dumps([dict(reversed(RECORDS[1].items()))]),
        "log.csv": LOG,
        "log (1).csv": LOG,
        "README.txt": "Our export.",
        "__MACOSX/._log.csv": "\0\5",
    }
    path = zipped(tmp_path / "all.zip", members)
    assert campaigns(path) == EXPECTED
    with collected() as report:
        assert read_export(path, path, {"decimal": "point"}).pledges.amount.tolist() == [10]
    assert "is a copy of" in " ".join(report.lines)


@pytest.mark.parametrize("second", [SECOND, CSV.replace("goal", "x")], ids=["no header", "no goal"])
def test_a_part_that_cannot_be_read_is_not_dropped(write, tmp_path, second):
    write(HEADER + FIRST, "1.csv")
    write(second, "2.csv")
    with pytest.raises(InputError, match=r"2\.csv: no \w+ column"):
        campaigns(tmp_path)


def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_BYTES", 2**16)
    half = CSV + "\n" * 2**15
    (tmp_path / "big.gz").write_bytes(gzip.compress(2 * half.encode()))
    (tmp_path / "parts").mkdir()
    for i in range(2):
        (tmp_path / f"parts/{i}.gz").write_bytes(gzip.compress((half + "\n" * i).encode()))
    pd.concat([FRAME.assign(name="x" * 1000)] * 50).to_parquet(tmp_path / "big.parquet")
    zipped(tmp_path / "big.zip", {"1.csv": half, "2.csv": half + "\n"})
    for name in ("big.gz", "parts", "big.parquet", "big.zip"):
        with pytest.raises(InputError, match="once unpacked"):
            campaigns(tmp_path / name)
    assert campaigns(tmp_path / "parts/0.gz") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(RECORDS)[:-9], "not valid JSON"),
        (json.dumps([*RECORDS, 3]), "entry 3 is 3, not a record"),
        ("[]", "the file is empty"),
        ("PAR1 and no more", "not a readable Parquet file"),
        ("<!DOCTYPE html><p>Sign in", "this is a web page"),
    ],
)
def test_a_bad_file_is_named_for_what_it_is(write, text, message):
    with pytest.raises(InputError, match=message):
        campaigns(write(text))


def test_a_story_may_span_lines_but_two_stray_quotes_may_not(write):
    story = '"A record.\nStudio $1,200, mixing $1,500, vinyl $2,300, 2025-04-01, 2025-05-01.\n"'
    assert campaigns(write(f"{HEADER[:-1]},story\n{FIRST[:-1]},{story}\n{SECOND[:-1]},Short\n")) == EXPECTED
    with pytest.raises(InputError, match="quote opened on line 2"):
        campaigns(write(CSV.replace("Café", '"Café').replace("Reed", 'Reed 12"')))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("종이 등불", "cp949"),
        ("紙のランタン", "cp932"),
        ("Бумажный фонарь", "cp1251"),
        ("纸灯笼项目", "gbk"),
        ("Ação", "cp1252"),
        ("Χάρτινο φανάρι της γιορτής", "cp1253"),
        ("Książka o łodziach i żaglach świata", "cp1250"),
    ],
)
def test_code_pages_of_other_scripts(write, name, encoding):
    with collected() as report:
        assert campaigns(write(CSV.replace("Café", name), encoding=encoding))[0][1] == name
    assert "--encoding" in report.lines[0]
