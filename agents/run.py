"""Training one seed into one folder."""

import platform
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from time import process_time
from typing import cast

import numpy as np
import torch
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv
from threadpoolctl import threadpool_limits

from crowdfund_env import InputError
from crowdfund_env.core.display.progress import ProgressBar, progress_bar

from .algorithms import Model
from .checkpoint import History, load_checkpoint, save_checkpoint
from .event_log import EventLog
from .saved import save_agent
from .storage import CHECKPOINT, TENSORBOARD
from .task import Task, derive_seed

_PACKAGES = ("crowdpromo", "stable-baselines3", "torch", "gymnasium", "numpy")
_LOG_POINTS = 200
_TRAINING_LOCK = threading.Lock()  # SB3 draws from global generators, which a Dask worker's threads would share


@dataclass(frozen=True, eq=False)
class Run:
    """``checkpoint`` carries an unfinished run to a worker that cannot see ``folder``."""

    task: Task
    seed: int
    folder: Path
    command: str
    progress: bool = True
    checkpoint: bytes | None = None

    def __str__(self) -> str:
        return f"{self.task.algorithm}, seed {self.seed}"


def identity(task: Task, seed: int | None) -> dict[str, object]:
    """What makes two runs the same run."""
    scenario = task.subject
    return {
        "algorithm": task.algorithm,
        "env": task.env_id,
        "scenario": None if scenario is None else {"name": scenario.name, "digest": scenario.digest()},
        "seed": seed,
        "hyperparameters": task.settings,
    }


def train_locally(run: Run) -> dict[str, bytes]:
    """Train into the run's folder, from its checkpoint if it has one. No file is left for the caller to write."""
    task = run.task
    checkpoint = run.folder / CHECKPOINT
    with _TRAINING_LOCK, _one_thread():
        model, history = learn(run)
        record = {
            **identity(task, run.seed),
            "command": run.command,
            "env_options": task.playing_options(),
            "spaces": task.spaces(),
            "network": task.network(),
            "steps": model.num_timesteps,
            "kept_at": history.kept_at,
            "resumed_at": history.resumed_at,
            "cpu_seconds": round(history.cpu_seconds, 1),
            "validation": {"steps": history.steps, "scores": history.scores},
            "score": task.score(history.kept, test=True, progress=run.progress),
            "versions": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
        }
    save_agent(run.folder, record, history.kept)
    checkpoint.unlink(missing_ok=True)
    return {}


def train_remotely(run: Run) -> dict[str, bytes]:
    """Train on a worker with its own file system, and return the folder's files by relative path."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if run.checkpoint is not None:
            (folder / CHECKPOINT).write_bytes(run.checkpoint)
        train_locally(replace(run, folder=folder))
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def learn(run: Run) -> tuple[Model, History]:
    task = run.task
    checkpoint = run.folder / CHECKPOINT
    steps = task.total_steps()
    began = process_time()
    history = History()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "You have specified a mini-batch size")  # a short last batch does no harm
        model = task.build(derive_seed("network", run.seed) % 2**32)
    if checkpoint.exists():
        history = load_checkpoint(checkpoint, model)
        history.resumed_at.append(model.num_timesteps)
        if isinstance(model, DQN):  # the replay buffer is too large to save often, and quick to refill
            model.learning_starts += model.num_timesteps
    # SB3 gives env i the seed + i, so neighbouring runs would share episodes.
    env = cast(VecEnv, model.env)
    env.seed(derive_seed("training", run.seed, model.num_timesteps))
    model.set_logger(Logger(None, [EventLog(run.folder / TENSORBOARD)]))
    try:
        with progress_bar(str(run), steps, enabled=run.progress) as bar:
            monitor = _Monitor(run, history, bar, began - history.cpu_seconds)
            left = max(steps - model.num_timesteps, 0)
            # The monitor logs, so SB3's own interval is one that no run reaches.
            model.learn(left, [monitor, *task.callbacks()], log_interval=sys.maxsize, reset_num_timesteps=False)
    except ValueError:
        _check_finite(model)  # torch's own complaint is a page of tensors
        raise
    finally:
        model.logger.close()
        env.close()
    return model, history


class _Monitor(BaseCallback):
    """Between updates: anneals the entropy bonus, logs, validates and saves checkpoints."""

    model: Model

    def __init__(self, run: Run, history: History, bar: ProgressBar, clock_zero: float) -> None:
        super().__init__()
        self._run = run
        self._history = history
        self._bar = bar
        self._clock_zero = clock_zero
        self._settings = run.task.settings
        self._shown = 0
        self._logged = 0

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        done = self.model.num_timesteps
        settings = self._settings
        history = self._history
        self._bar.advance(done - self._shown)
        self._shown = done
        if settings["anneal"] and isinstance(self.model, PPO):
            self.model.ent_coef = settings["ent_coef"] * (1 - done / settings["steps"]) ** settings["ent_decay"]
        if not history.steps or self._passed(history.steps[-1], settings["evaluations"]):
            self._validate()
        elif self._passed(self._logged, _LOG_POINTS):
            self._log()

    def _on_training_end(self) -> None:
        if self.model.num_timesteps > self._history.steps[-1]:
            self._validate()

    def _passed(self, since: int, marks: int) -> bool:
        """Whether one of ``marks`` even marks along the run lies after the step ``since``."""
        total = self._settings["steps"]
        return self.model.num_timesteps * marks // total > since * marks // total

    def _validate(self) -> None:
        run = self._run
        history = self._history
        done = self.model.num_timesteps
        _check_finite(self.model)
        weights = run.task.weights(self.model)
        score = run.task.score(weights)
        if self._settings["keep"] == "last" or score >= max(history.scores, default=score):
            history.kept = weights
            history.kept_at = done
        history.steps.append(done)
        history.scores.append(score)
        history.cpu_seconds = process_time() - self._clock_zero
        save_checkpoint(run.folder / CHECKPOINT, self.model, history)
        self._bar.advance(label=f"{run}, validation {score:.5g}")
        self.logger.record("eval/mean_reward", score)
        self._log()

    def _log(self) -> None:
        self._logged = self.model.num_timesteps
        if episodes := self.model.ep_info_buffer:
            self.logger.record("rollout/ep_rew_mean", np.mean([episode["r"] for episode in episodes]))
        self.logger.record("time/cpu_seconds", process_time() - self._clock_zero)
        self.logger.dump(self._logged)


def _check_finite(model: Model) -> None:
    if not all(parameter.isfinite().all() for parameter in model.policy.parameters()):
        raise InputError("training diverged; lower learning_rate or reward_scale with --set") from None


@contextmanager
def _one_thread() -> Iterator[None]:
    """Networks this small gain nothing from threads, and their number would change the result."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        torch.set_num_threads(before)
