"""How long a user waits for the first results, with nothing cached and after.

    python benchmarks/waits.py [--cpu] [--runs N] [--beside PYTHON]

Every command is a new process, and every run has empty caches of its own. Medians are printed. With --beside the
two versions take turns, and a ratio is the median of the runs' ratios.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from time import perf_counter

COMMAND = ["-m", "crowdfund_env"]
FIRST_STEP = ["-c", "import gymnasium as g; e = g.make('crowdfund_env:CrowdPromo-v0'); e.reset(seed=0); e.step(0)"]
SOLVE = [*COMMAND, "solve", "--no-cache", "--scenario"]

# Each list shares its caches. A command without a name only warms them.
SITTINGS = [
    [
        ("`crowdpromo --help`", [*COMMAND, "--help"]),
        ("`gym.make`, reset and step, with nothing cached", FIRST_STEP),
        ("the same again", FIRST_STEP),
    ],
    [
        ("`crowdpromo leaderboard`, with nothing cached", [*COMMAND, "leaderboard"]),
        ("the same again ", [*COMMAND, "leaderboard"]),
        (None, [*SOLVE, "paper-tiny"]),
        ("`crowdpromo solve --no-cache`, compiled", [*SOLVE, "paper-j3-t875"]),
    ],
]


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def row(name: str, ours: list[float], theirs: list[float] | None = None) -> str:
    text = f"| {name.strip()} | {statistics.median(ours):.1f} |"
    if theirs is None:
        return text
    ratio = statistics.median(mine / other for mine, other in zip(ours, theirs, strict=True))
    return f"{text} {statistics.median(theirs):.1f} | {ratio:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="use CPU time, as on a busy machine")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--beside", metavar="PYTHON", help="a Python with the last release, to take turns with")
    options = parser.parse_args()
    clock = children_seconds if options.cpu else perf_counter
    pythons = [sys.executable, *filter(None, [options.beside])]
    seconds = defaultdict(lambda: defaultdict(list))
    for sitting in SITTINGS * options.runs:
        for python in pythons:
            with tempfile.TemporaryDirectory() as folder:
                caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "CROWDPROMO_CACHE": f"{folder}/results"}
                for name, words in sitting:
                    began = clock()
                    subprocess.run(
                        [python, *words], cwd=folder, env=os.environ | caches, check=True, capture_output=True
                    )
                    seconds[name][python].append(clock() - began)
    del seconds[None]
    print("| what | seconds |" + " the last release | ratio |" * bool(options.beside))
    print("|---|--:|" + "--:|--:|" * bool(options.beside))
    for name, times in seconds.items():
        print(row(name, *(times[python] for python in pythons)))


if __name__ == "__main__":
    main()
