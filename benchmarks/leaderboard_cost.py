"""The CPU time of a whole `crowdpromo leaderboard`, beside that of another installation, such as an earlier release.

python benchmarks/leaderboard_cost.py OTHER/bin/python [--cold]

Both play the policies that the other has by default. Warm runs have compiled kernels and solved scenarios on disk;
a cold run has neither.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

ENVS = ("CrowdPromo-v0", "PerishablePromo-v0", "Assortment-v0", "Goodwill-v0", "Pipeline-v0")


def leaderboard(python: str, flags: list[str], variables: dict[str, str]) -> tuple[float, list[str]]:
    """Run one into a new folder. Return its CPU seconds, and the policies that it scored."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-m", "crowdfund_env", "leaderboard", "--json", "--out", "run", *flags]
        done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, [row["policy"] for row in json.loads(done.stdout)["rows"]]


def compare(other: str, env_id: str, repeats: int, cold: bool) -> None:
    with tempfile.TemporaryDirectory() as cache:
        warm = {"CROWDPROMO_CACHE": cache}
        policies = leaderboard(other, ["--env", env_id], warm)[1]
        flags = ["--env", env_id, *(f"--policy={policy}" for policy in policies)]
        leaderboard(sys.executable, flags, warm)
        pairs = [[leaderboard(python, flags, warm)[0] for python in (other, sys.executable)] for _ in range(repeats)]
    report(env_id, "warm", pairs)
    if cold:
        report(env_id, "cold", [[cold_seconds(python, flags) for python in (other, sys.executable)]])


def cold_seconds(python: str, flags: list[str]) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return leaderboard(python, flags, {"CROWDPROMO_CACHE": cache, "NUMBA_CACHE_DIR": cache})[0]


def report(env_id: str, state: str, pairs: list[list[float]]) -> None:
    theirs, ours = (median(column) for column in zip(*pairs, strict=True))
    ratio = median(mine / other for other, mine in pairs)
    print(f"{env_id:20} {state}  other {theirs:6.1f} s  this {ours:6.1f} s  ratio {ratio:.2f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other installation's Python")
    parser.add_argument("--env", action="append", help="may be repeated; by default, the first release's five")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cold", action="store_true", help="also run each once with empty caches")
    arguments = parser.parse_args()
    for name in arguments.env or ENVS:
        compare(str(arguments.other.absolute()), name, arguments.repeats, arguments.cold)
