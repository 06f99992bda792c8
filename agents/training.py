"""The ``train`` hook: from a command's arguments to a folder of agents, a summary and a learning curve."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

from crowdfund_env import InputError
from crowdfund_env.core.errors import unknown, whole_number
from crowdfund_env.core.family import get_family
from crowdfund_env.core.files import read_bytes, write_atomic
from crowdfund_env.core.progress import progress_bar
from crowdfund_env.harness.plugins import hook
from crowdfund_env.harness.workers import run_tasks
from crowdfund_env.registration import DEFAULT_ENV

from .curve import draw_curve, reference_scores
from .folder import AGENT, CHECKPOINT, CURVE, SUMMARY, check_folder, claim_folder
from .settings import ALGORITHMS, resolve_settings
from .storage import FORMAT, MAX_ARRAY_BYTES, read_document, write_document

if TYPE_CHECKING:
    from .run import Run
    from .task import Task

MAX_SEEDS = 1_000


def train(
    algorithm: str,
    env: str,
    scenario: str | None,
    out: Path,
    seeds: Sequence[int] = (0,),
    settings_file: Path | None = None,
    changes: Sequence[str] = (),
    workers: int = 1,
    scheduler: str | None = None,
    references: bool = True,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Train one agent a seed, or finish doing so, and return what ``summary.json`` holds."""
    if algorithm not in ALGORITHMS:
        raise InputError(unknown("algorithm", algorithm, ALGORITHMS))
    if scheduler is not None and workers > 1:
        raise InputError("give --workers or --scheduler, not both")
    seeds = sorted({whole_number("--seed", seed, 0, 2**63 - 1) for seed in seeds})
    whole_number("the number of seeds", len(seeds), 1, MAX_SEEDS)
    env = get_family(env).env_id
    _require_extra()
    from .run import Run, identity

    kind = hook("training_task", env).choose(algorithm)
    loaded = kind.load_scenario(scenario, env)
    task = kind(algorithm, env, loaded, resolve_settings(algorithm, env, kind.extra_settings, settings_file, changes))
    task.check()

    folders = {seed: out if len(seeds) == 1 else out / f"seed-{seed}" for seed in seeds}
    claims = {out: identity(task, None)} | {folder: identity(task, seed) for seed, folder in folders.items()}
    for folder, claim in claims.items() if not overwrite else ():
        check_folder(folder, claim)
    for folder, claim in claims.items():
        claim_folder(folder, claim, overwrite)
    words = _command(algorithm, env, scenario, settings_file, changes)
    runs = [
        Run(task, seed, folder, f"{words} --seed {seed} --out runs/{algorithm}")
        for seed, folder in folders.items()
        if not (folder / AGENT).exists()
    ]
    _train_all(runs, workers, scheduler)
    return _summarise(task, out, folders, references)


def _require_extra() -> None:
    for module in ("stable_baselines3", "torch", "tensorboard"):
        try:
            found = find_spec(module) is not None
        except ImportError:
            found = False
        if not found:
            raise InputError(
                f'training needs the rl extra ({module} is missing): run pip install ".[rl]" in the project\'s folder'
            )


def _command(algorithm: str, env: str, scenario: str | None, file: Path | None, changes: Sequence[str]) -> str:
    flags = [("--env", None if env == DEFAULT_ENV else env), ("--scenario", scenario), ("--settings", file)]
    flags += [("--set", change) for change in changes]
    words = [word for flag, value in flags if value is not None for word in (flag, os.fspath(value))]
    return shlex.join(["crowdpromo", "train", algorithm, *words])


def _train_all(runs: list["Run"], workers: int, scheduler: str | None) -> None:
    from .run import train_elsewhere, train_here

    if scheduler is None and (workers == 1 or len(runs) == 1):
        for run in runs:
            train_here(run)
        return
    runs = [replace(run, progress=False) for run in runs]
    if scheduler is not None:
        runs = [replace(run, checkpoint=_checkpoint(run.folder)) for run in runs]
    with progress_bar(f"training {len(runs)} seeds", len(runs), delay=0) as bar:
        for run, files in run_tasks(train_here if scheduler is None else train_elsewhere, runs, workers, scheduler):
            for name in sorted(files, key=lambda name: name == AGENT):  # last, as it marks the run finished
                write_atomic(run.folder / name, files[name])
            (run.folder / CHECKPOINT).unlink(missing_ok=True)
            bar.advance(1)


def _checkpoint(folder: Path) -> bytes | None:
    return read_bytes(folder / CHECKPOINT, MAX_ARRAY_BYTES) if (folder / CHECKPOINT).exists() else None


def _summarise(task: "Task", out: Path, folders: dict[int, Path], references: bool) -> dict[str, Any]:
    runs = [_run_summary(seed, folder) for seed, folder in folders.items()]
    ranked = sorted(runs, key=lambda run: run["score"])
    summary = {
        "format": FORMAT,
        "algorithm": task.algorithm,
        "env": task.env_id,
        "scenario": "random markets" if task.scenario is None else task.scenario.name,
        "notes": [] if task.scenario is None else list(task.scenario.notes),
        "measure": get_family(task.env_id).score,
        "episodes": task.settings["test_episodes"],
        "median": median(run["score"] for run in runs),
        "range": [ranked[0]["score"], ranked[-1]["score"]],
        "median_folder": ranked[(len(runs) - 1) // 2]["folder"],
        "references": reference_scores(task) if references else {},
        "curve": str(out / CURVE),
        "runs": runs,
    }
    write_atomic(out / CURVE, draw_curve(summary))
    write_document(out / SUMMARY, summary)
    return summary


def _run_summary(seed: int, folder: Path) -> dict[str, Any]:
    record = read_document(folder / AGENT)
    try:
        kept = {key: record[key] for key in ("score", "steps", "kept_at", "cpu_seconds", "validation")}
    except KeyError as error:
        raise InputError(f"{folder / AGENT}: the key {error} is missing; add --overwrite to train again") from None
    return {"seed": seed, "folder": str(folder), **kept}
