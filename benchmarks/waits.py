"""How long a user waits for the first results, with nothing cached and after.

    python benchmarks/waits.py [--cpu] [--runs N] [--release] [--catarse DIR] [--only WORD]

Every command is a new process, and every run has empty caches of its own. Medians are printed. A command that is timed
as it comes uses every core, so the machine must be idle.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from time import perf_counter

from release import release_python, report_beside

COMMAND = ["-m", "crowdfund_env"]
FIRST_STEP = "import gymnasium as g; e = g.make('crowdfund_env:{}'); e.reset(seed=0); e.step(0)"
SOLVE = [*COMMAND, "solve", "--no-cache", "--scenario"]
ONE_CORE = dict.fromkeys(("CROWDPROMO_WORKERS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"), "1")

# Commands that share their caches. One without a name only warms them.
Sitting = list[tuple[str | None, list[str]]]


def twice(name: str, words: list[str]) -> Sitting:
    return [(f"{name}, with nothing cached", words), (f"{name}, again", words)]


def sittings(catarse: Path | None) -> list[Sitting]:
    found = [
        [("`crowdpromo --help`", [*COMMAND, "--help"])],
        twice("a first step of `CrowdPromo-v0`", ["-c", FIRST_STEP.format("CrowdPromo-v0")]),
        twice("a first step of `CrowdPlatform-v0`", ["-c", FIRST_STEP.format("CrowdPlatform-v0")]),
        twice("`crowdpromo leaderboard`", [*COMMAND, "leaderboard"]),
        [(None, [*SOLVE, "paper-tiny"]), ("`crowdpromo solve --no-cache`, compiled", [*SOLVE, "paper-j3-t875"])],
    ]
    if catarse is not None:
        export = [str(catarse.resolve() / "projects.csv"), "--pledges", str(catarse.resolve() / "daily.csv")]
        today = [*COMMAND, "today", *export, "--on", "2015-06-01", "--slots", "3", "--out", "today"]
        found.append(twice("`crowdpromo today` on Catarse", today))
    return found


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="use CPU time and one core, as on a busy machine")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--release", action="store_true", help="take turns with the release, and compare")
    parser.add_argument("--catarse", type=Path, metavar="DIR", help="the folder of projects.csv and daily.csv")
    parser.add_argument("--only", action="append", metavar="WORD", help="time only commands with this in their name")
    options = parser.parse_args()
    pythons = [sys.executable, *([release_python()] if options.release else [])]
    chosen = [each for each in sittings(options.catarse) if any(word in each[-1][0] for word in options.only or [""])]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment |= ONE_CORE if options.cpu else {}
    seconds = defaultdict(lambda: defaultdict(list))
    for sitting in chosen * options.runs:
        for python in pythons:
            with tempfile.TemporaryDirectory() as folder:
                caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "CROWDPROMO_CACHE": f"{folder}/results"}
                for name, words in sitting:
                    began = perf_counter(), children_seconds()
                    subprocess.run(
                        [python, *words], cwd=folder, env=environment | caches, check=True, capture_output=True
                    )
                    wall, cpu = perf_counter() - began[0], children_seconds() - began[1]
                    seconds[name][python].append(cpu if options.cpu else wall)
                    version = "today" if python == sys.executable else "release"
                    print(f"{name} ({version}): {wall:.1f} s, {cpu / wall:.0%} of it on a core", file=sys.stderr)
    rows = {name: tuple(times.values()) for name, times in seconds.items() if name is not None}
    print("| what | seconds |\n|---|--:|")
    for name, (ours, *_) in rows.items():
        print(f"| {name} | {statistics.median(ours):.1f} |")
    if options.release:
        report_beside(rows, "seconds")


if __name__ == "__main__":
    main()
