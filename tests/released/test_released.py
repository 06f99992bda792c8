"""Programs written against the release keep getting what it gave them."""

import json
from pathlib import Path

import pytest
from probes import all_probes

PROBES = all_probes()
PINNED = json.loads(Path(__file__).with_name("pinned.json").read_text())


def assert_kept(now, then, where):
    """A table may gain keys, as when a scenario or an argument is added. Nothing else may change."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}: {key} is gone"
            assert_kept(now[key], value, f"{where}: {key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for i, value in enumerate(then):
            assert_kept(now[i], value, f"{where}[{i}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-7, abs=1e-9), where
    else:
        assert now == then, where


@pytest.mark.parametrize("name", PINNED)
def test_the_release_is_kept(name):
    assert_kept(PROBES[name](), PINNED[name], name)


def test_every_probe_is_pinned():
    assert PROBES.keys() == PINNED.keys()
