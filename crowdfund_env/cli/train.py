"""``crowdpromo train``."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.interrupts import stopping_promptly
from ..registration import DEFAULT_ENV
from .options import SCENARIO_HELP, EnvOption, JsonOption, OverwriteOption, SchedulerOption, WorkersOption
from .output import print_json, print_table, say, stdout_to_stderr


def train(
    algorithm: Annotated[
        str, typer.Argument(metavar="{entity-ppo,entity-dqn,ppo,dqn,ppo-general}", help="What to train.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The agent's folder; a run that is there resumes.")],
    env: EnvOption = DEFAULT_ENV,
    scenario: Annotated[str | None, typer.Option(metavar="S", help=SCENARIO_HELP)] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Steps to train for; each env has a default.")
    ] = None,
    seed: Annotated[
        list[int] | None, typer.Option(metavar="N", min=0, help="0 by default; repeat it for one subfolder a seed.")
    ] = None,
    settings: Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of settings to change.")] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, such as n_envs=64 or env.reward=dense."),
    ] = None,
    references: Annotated[bool, typer.Option(help="Compare with baselines, and the optimum or a bound.")] = True,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Train an agent with Stable-Baselines3. Its folder is then a policy like any other."""
    with stopping_promptly(), stdout_to_stderr():
        from ..harness.training import TrainRequest, run_trainer

        request = TrainRequest(
            algorithm=algorithm,
            env=env,
            scenario=scenario,
            out=out,
            seeds=seed or [0],
            settings_file=settings,
            changes=[*(changes or ()), *([] if steps is None else [f"steps={steps}"])],
            workers=workers,
            scheduler=scheduler,
            references=references,
            overwrite=overwrite,
        )
        summary = run_trainer(request)
    if as_json:
        print_json(summary)
    else:
        _print(summary)


def _print(summary: dict[str, Any]) -> None:
    each = f" on each of {summary['instances']:,} instances" if "instances" in summary else ""
    say(f"{summary['scenario']}: mean {summary['measure']} over {summary['episodes']:,} unseen episodes{each}")
    rows = [
        [
            f"{summary['algorithm']}, seed {run['seed']}",
            f"{run['score']:.5g}",
            f"{run['steps']:,}",
            f"{run['cpu_seconds']:.0f}",
        ]
        for run in summary["runs"]
    ]
    rows += [[name, f"{scores['score']:.5g}", "", ""] for name, scores in summary["references"].items()]
    print_table(["policy", "mean", "steps", "CPU s"], rows)
    for note in summary["notes"]:
        say(f"Note: {note}")
    several = len(summary["runs"]) > 1
    if several:
        low, high = summary["range"]
        say(f"Median {summary['median']:.5g}, range {low:.5g} to {high:.5g}, over {len(summary['runs'])} seeds.")
    say(f"The {'median ' * several}agent: --policy {shlex.quote(summary['median_folder'])}")
    say(f"The learning curve: {summary['curve']}")
