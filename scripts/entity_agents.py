"""Train, score and ship entity-ppo and entity-dqn. Runs are kept in runs/entities, and resume.

python scripts/entity_agents.py train [TRACK[:AGENT]]... [--seeds N] [--workers N]   and ship each one's median seed
python scripts/entity_agents.py publish [TRACK[:AGENT]]...   score every trained seed on the benchmark
"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path

from suite import play, record

from crowdfund_agents.pretrained_policies import FOLDER
from crowdfund_env.harness.benchmark.track_definitions import TRACKS
from crowdfund_env.harness.plugins import policy_targets

RUNS = Path("runs/entities")
AGENTS = ("entity-ppo", "entity-dqn")

# The agents play any size, so some train on another than their track's. A step costs in proportion to its rows. One
# slot teaches a market's agent to commit, and on a platform, each slot is one more trial of a promotion.
RESIZED = {
    "markets": "VariedMarkets(8, 1)",
    "platform": "RandomCrowdPlatforms(20, slots=4, variety=2)",
    **{
        name: TRACKS[name].training.replace("12, ", "12, slots=2, ") for name in ("platform-funded", "platform-effects")
    },
    "pricing": "RandomBuyers(exponent=(2.5, 4), production_cost=(0, 0), holding_cost=(0, 0), types=25)",
}
CHANGES = {
    "markets-crowded": (
        "steps=1048576",
        "n_envs=512",
        "env.decision_interval=100",
        "playing_env={decision_interval=30}",
    )
}
PLAYED_BY = {"paper": "markets", "pipeline-2": "pipeline"}  # as they have one training generator


def training_scenario(track):
    return RESIZED.get(track, TRACKS[track].training)


def folder_of(track, agent):
    return RUNS / f"{agent}-{PLAYED_BY.get(track, track)}"


def chosen(names):
    """Each (track, agent) that the command line names, or all of them."""
    for name in names or TRACKS:
        track, _, agent = name.partition(":")
        yield from ((track, each) for each in AGENTS if each in policy_targets(TRACKS[track].env) and agent in each)


def train(track, agent, seeds, workers):
    folder = folder_of(track, agent)
    flags = ["--env", TRACKS[track].env, "--scenario", training_scenario(track), "--out", folder, "--no-references"]
    flags += [f"--workers={workers}", "--json", *(f"--seed={seed}" for seed in range(seeds))]
    flags += [f"--set={change}" for change in CHANGES.get(track, ())]
    command = [sys.executable, "-m", "crowdfund_env", "train", agent, *flags]
    summary = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    (FOLDER / folder.name).mkdir(exist_ok=True)
    for file in ("weights.npz", "agent.json"):
        shutil.copy(Path(summary["median_folder"], file), FOLDER / folder.name)
    slowest = max(run["cpu_seconds"] for run in summary["runs"])
    print(
        f"{folder.name}: median {summary['median']:.4g} of {summary['range']}, at most {slowest:.0f} CPU s", flush=True
    )


def publish(track, agent):
    folders = [path.parent for path in sorted(folder_of(track, agent).glob("seed-*/agent.json"))]
    attempts = [play(track, f"{agent}, {folder.name}", folder) for folder in folders]
    record(track, agent, attempts)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("step", choices=["train", "publish"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", type=int, default=5, choices=range(2, 100), metavar="N")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    for track, agent in chosen(arguments.names):
        if arguments.step == "publish":
            publish(track, agent)
        elif track not in PLAYED_BY:
            train(track, agent, arguments.seeds, arguments.workers)


if __name__ == "__main__":
    main()
