"""The kernels that work a cache line at a time. Compiled, nothing checks their reads; run as Python, NumPy does."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import crowdfund_env as ce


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


@pytest.mark.slow
def test_they_stay_inside_their_arrays_and_agree_with_python(odd_market):
    markets = [ce.load_scenario("paper-tiny").replace(horizon=5), *(odd_market(seed, 3, 4) for seed in range(6))]
    keys = [market.to_dict() for market in markets]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, __file__, json.dumps(keys)], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == pytest.approx(values(keys), rel=1e-5)


if __name__ == "__main__":
    print(json.dumps(values(json.loads(sys.argv[1]))))
