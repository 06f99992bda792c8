import json

import numpy as np
import pytest

import crowdfund_env as ce
from crowdfund_baselines.promo.reproduce.tables import revenue_gap


def tables(cli, *args):
    done = cli("reproduce", "--json", *args)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["tables"]


def test_the_small_tables_are_exact(cli):
    three, eight = (table["cells"] for table in tables(cli, "--only", "table-3", "--only", "table-8"))
    ip = next(cell for cell in three if cell["column"] == "IP")
    assert (ip["ours"], ip["printed"], ip["ci95"]) == (pytest.approx(5.0957, abs=1e-4), 2.882, None)
    assert len(eight) == 20 and eight[0]["ours"] == ip["ours"]
    assert np.mean([abs(cell["ours"] - cell["printed"]) for cell in eight]) < 2  # the paper's are sampled


@pytest.mark.slow
def test_table_4a_is_near_print(cli):
    (table,) = tables(cli, "--only", "table-4a", "--episodes", "300", "--skip", "dip", "--skip", "lr")
    assert len(table["cells"]) == 32
    assert all(cell["ci95"][0] - 5 < cell["printed"] < cell["ci95"][1] + 5 for cell in table["cells"])


@pytest.mark.slow
def test_the_figures_are_drawn(cli, tmp_path):
    skipped = [word for policy in ("lr", "dip") for word in ("--skip", policy)]
    tables(cli, *(f"--only=figure-{n}" for n in range(1, 6)), "--episodes", "300", "--out", tmp_path, *skipped)
    assert [path.read_bytes()[1:4] for path in sorted(tmp_path.glob("promo-figure-?.png"))] == [b"PNG"] * 5


def test_the_interval_of_a_gap_covers_at_its_stated_rate():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1_000):
        noise = rng.normal(0, 25, 400)
        runs = 100 + noise, 60 + noise / 2 + rng.normal(0, 10, 400)
        low, high = revenue_gap(*(ce.Result("", None, 0, returns, {}, 0, 0) for returns in runs))[1]
        covered += low < 40 < high
    assert 925 < covered < 975
