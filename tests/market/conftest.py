import runpy

import pytest


@pytest.fixture(scope="session")
def made_up(root):
    """The functions that made the example export, by playing the env."""
    return runpy.run_path(str(root / "examples/export/make.py"))


@pytest.fixture(scope="session")
def example(root):
    return root / "examples/export/projects.csv", root / "examples/export/pledges.csv"


@pytest.fixture(scope="session")
def fitted(example):
    from crowdfund_env.market import fit

    return fit(*example, until="2025-05-31", surge_days=3)


@pytest.fixture
def write(tmp_path):
    def write(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def standing():
    """The live campaigns of an export on a date, and their states."""
    from crowdfund_env.market import MarketModel
    from crowdfund_env.market.exports.reading import read_export
    from crowdfund_env.market.exports.records import day_number
    from crowdfund_env.market.exports.remarks import collected
    from crowdfund_env.market.live.loading import load_live
    from crowdfund_env.market.live.selection import find_live

    def standing(table, log, on, **options):
        day = day_number(on, "on")
        with collected():
            live = find_live(read_export(table, log, options, day=day), day)
            found = load_live(MarketModel.load("catarse"), live)
        return live, found

    return standing
