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
