"""The ``train`` hook: from a command's arguments to a folder of agents, a summary and a learning curve."""

import json
import shlex
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

from crowdfund_env import InputError
from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.core.errors import unknown, whole_number
from crowdfund_env.core.family import get_family
from crowdfund_env.core.interrupts import advise_on_interrupt, resume_command
from crowdfund_env.core.scenarios.base import ScenarioGenerator
from crowdfund_env.core.storage.files import all_or_nothing, read_bytes, write_atomic
from crowdfund_env.core.storage.run_folder import RunFolder, WorkingFolder
from crowdfund_env.harness.plugins import hook
from crowdfund_env.harness.targets import folder_as_policy
from crowdfund_env.harness.training import TrainRequest
from crowdfund_env.harness.workers import Workers, run_tasks
from crowdfund_env.registration import DEFAULT_ENV

from .learning_curve import draw_curve, reference_scores
from .settings import ALGORITHMS, resolve_settings
from .storage import (
    AGENT,
    CHECKPOINT,
    CURVE,
    FORMAT,
    MAX_ARRAY_BYTES,
    RUN,
    SUMMARY,
    TRAINING,
    read_document,
    write_document,
)

if TYPE_CHECKING:
    from .run import Run
    from .task import Task

MAX_SEEDS = 1_000

# A run of several seeds also owns the files of each seed's folder.
_SEEDS_FILES = tuple(f"seed-*/{name}" for name in (RUN, *TRAINING.outputs, *TRAINING.scraps))
_WITH_SEEDS = replace(TRAINING, scraps=(*TRAINING.scraps, *_SEEDS_FILES))


def train(request: TrainRequest) -> dict[str, object]:
    """Train one agent a seed, or finish doing so, and return what ``summary.json`` holds."""
    if request.algorithm not in ALGORITHMS:
        raise InputError(unknown("algorithm", request.algorithm, ALGORITHMS))
    workers = Workers(request.workers, request.scheduler)
    seeds = _seeds(request)
    _require_extra()
    from .run import Run, identity

    task = _make_task(request)
    with RunFolder(request.out, _WITH_SEEDS).working([identity(task, None), seeds], request.overwrite) as work:
        folders = {seed: work.path if len(seeds) == 1 else work.path / f"seed-{seed}" for seed in seeds}
        _claim_folders(work.path, task, folders)
        advise_on_interrupt(lambda: _advice(folders, request.overwrite))
        runs = [
            Run(task, seed, folder, _command(request, seed))
            for seed, folder in folders.items()
            if not (folder / AGENT).exists()
        ]
        _train_all(runs, workers)
        summary = _summarise(task, work, folders, request.references)
        work.finish()
    return summary


def _seeds(request: TrainRequest) -> list[int]:
    seeds = sorted({whole_number("--seed", seed, 0, 2**63 - 1) for seed in request.seeds})
    whole_number("the number of seeds", len(seeds), 1, MAX_SEEDS)
    return seeds


def _make_task(request: TrainRequest) -> "Task":
    from .task import ScenarioSplit

    env = get_family(request.env).env_id
    kind = hook("training_task", env).choose(request.algorithm)
    scenario = kind.load_scenario(request.scenario, env)
    changes = list(request.changes)
    split = None
    if isinstance(scenario, ScenarioGenerator):
        split = ScenarioSplit.of(scenario, env, str(request.scenario))
        scenario = split.validation.scenarios[0]
        changes = [f"{key}={json.dumps(value)}" for key, value in kind.fixed_for_split.items()] + changes
    settings = resolve_settings(request.algorithm, env, kind.extra_settings, request.settings_file, changes)
    task = kind(request.algorithm, env, scenario, settings, split)
    task.check()
    return task


def _claim_folders(out: Path, task: "Task", folders: dict[int, Path]) -> None:
    """Mark every folder as this run's, once it is known that all of them may be."""
    from .run import identity

    manifests = {out: identity(task, None)} | {folder: identity(task, seed) for seed, folder in folders.items()}
    for folder, manifest in manifests.items():
        RunFolder(folder, TRAINING).check(manifest)
    for folder, manifest in manifests.items():
        RunFolder(folder, TRAINING).claim(manifest)


def _advice(folders: dict[int, Path], overwrite: bool) -> str:
    if any((folder / name).exists() for folder in folders.values() for name in (CHECKPOINT, AGENT)):
        return f"A checkpoint is saved; {resume_command(overwrite)} resumes from it."
    return "Training had not reached its first checkpoint."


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


def _command(request: TrainRequest, seed: int) -> str:
    """What trains this seed again."""
    env = get_family(request.env).env_id
    flags = [
        ("--env", None if env == DEFAULT_ENV else env),
        ("--scenario", request.scenario),
        ("--settings", request.settings_file),
        *(("--set", change) for change in request.changes),
        ("--seed", seed),
        ("--out", f"runs/{request.algorithm}"),
    ]
    words = [word for flag, value in flags if value is not None for word in (flag, str(value))]
    return shlex.join(["crowdpromo", "train", request.algorithm, *words])


def _train_all(runs: list["Run"], workers: Workers) -> None:
    from .run import train_locally, train_remotely

    on_cluster = workers.scheduler is not None
    if not on_cluster and (workers.local_count() == 1 or len(runs) == 1):
        for run in runs:
            train_locally(run)
        return
    runs = [replace(run, progress=False) for run in runs]
    if on_cluster:
        runs = [replace(run, checkpoint=_checkpoint(run.folder)) for run in runs]
    trainer = train_remotely if on_cluster else train_locally
    unfinished = list(runs)
    with progress_bar(_label(unfinished), len(runs)) as bar:
        for run, files in run_tasks(trainer, runs, workers.local_count(), workers.scheduler):
            for name in sorted(files, key=lambda name: name == AGENT):  # last, as it marks the run finished
                write_atomic(run.folder / name, files[name])
            (run.folder / CHECKPOINT).unlink(missing_ok=True)
            unfinished.remove(run)
            bar.advance(1, _label(unfinished))


def _label(unfinished: list["Run"]) -> str:
    return "training seeds " + ", ".join(str(run.seed) for run in unfinished)


def _checkpoint(folder: Path) -> bytes | None:
    return read_bytes(folder / CHECKPOINT, MAX_ARRAY_BYTES) if (folder / CHECKPOINT).exists() else None


def _summarise(task: "Task", work: WorkingFolder, folders: dict[int, Path], references: bool) -> dict[str, object]:
    """It names each file where that will be once the run is finished."""
    out = work.home.path
    runs = [
        _run_summary(seed, folder, folder_as_policy(out / folder.relative_to(work.path), task.env_id))
        for seed, folder in folders.items()
    ]
    ranked = sorted(runs, key=lambda run: run["score"])
    summary = {
        "format": FORMAT,
        "algorithm": task.algorithm,
        "env": task.env_id,
        "scenario": "generated scenarios" if task.subject is None else task.subject.name,
        "notes": [] if task.subject is None else list(task.subject.notes),
        "measure": get_family(task.env_id).score,
        "episodes": task.episodes_each(test=True),
        **({} if task.split is None else {"instances": len(task.split.test.scenarios)}),
        "median": median(run["score"] for run in runs),
        "range": [ranked[0]["score"], ranked[-1]["score"]],
        "median_folder": ranked[(len(runs) - 1) // 2]["folder"],
        "references": reference_scores(task) if references else {},
        "curve": str(out / CURVE),
        "runs": runs,
    }
    curve = draw_curve(summary)
    with all_or_nothing():
        write_atomic(work.path / CURVE, curve)
        write_document(work.path / SUMMARY, summary)
    return summary


def _run_summary(seed: int, folder: Path, as_policy: str) -> dict[str, Any]:
    record = read_document(folder / AGENT)
    try:
        kept = {key: record[key] for key in ("score", "steps", "kept_at", "cpu_seconds", "validation")}
    except KeyError as error:
        raise InputError(f"{folder / AGENT}: the key {error} is missing; add --overwrite to train again") from None
    return {"seed": seed, "folder": as_policy, **kept}
