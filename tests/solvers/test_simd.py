"""The kernels that work a cache line at a time. Compiled, nothing checks their reads; run as Python, NumPy does."""

import importlib
import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import crowdfund_env as ce

PROMO = "crowdfund_baselines.promo"


def values(markets):
    """Each market's optimum, and its bounds with every campaign in a group and with each alone."""
    bounds = runpy.run_path(str(Path(__file__).with_name("test_groups.py")))["bounds"]
    return [
        value
        for market in map(ce.Scenario.from_dict, markets)
        for value in (
            ce.solve(market, cache=False).optimum,
            *bounds(market, 0.05, range(len(market.projects)), lambda each: each.caps[0]),
        )
    ]


def values_in_a_new_process(markets, *arguments, **variables):
    command = [sys.executable, __file__, json.dumps(markets), *arguments]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def markets(odd_market):
    markets = [ce.load_scenario("paper-tiny").replace(horizon=5), *(odd_market(seed, 3, 4) for seed in range(6))]
    return [market.to_dict() for market in markets]


@pytest.mark.slow
def test_they_stay_inside_their_arrays_and_agree_with_python(markets):
    assert values_in_a_new_process(markets, NUMBA_DISABLE_JIT="1") == pytest.approx(values(markets), rel=1e-5)


@pytest.mark.slow
def test_they_compile_and_agree_without_a_private_part_of_numba(markets):
    found = values_in_a_new_process(markets, "numba.core.cgutils.voidptr_t")
    assert found == pytest.approx(values(markets), rel=1e-6)  # groups are solved in single precision
    assert found[::3] == pytest.approx(values(markets)[::3], rel=1e-12)


@pytest.mark.parametrize(
    "part", ["llvmlite.ir.VectorType", "numba.core.types.Type", "numba.core.base.BaseContext.make_array"]
)
def test_a_missing_private_part_turns_the_intrinsics_off(part, monkeypatch):
    assert importlib.import_module(f"{PROMO}.simd").DEFINITIONS
    monkeypatch.delitem(sys.modules, f"{PROMO}.simd")
    monkeypatch.delitem(sys.modules, f"{PROMO}.simd_intrinsics")
    monkeypatch.delattr(part)
    assert runpy.run_module(f"{PROMO}.simd")["DEFINITIONS"] == {}


if __name__ == "__main__":
    for part in sys.argv[2:]:
        with pytest.MonkeyPatch.context() as patch:  # numba itself needs it back
            patch.delattr(part)
            assert importlib.import_module(f"{PROMO}.simd").DEFINITIONS == {}
    print(json.dumps(values(json.loads(sys.argv[1]))))
