"""Saying at the start that a run will be long, and which flags would shorten it.

It times a few steps of the env, and takes a policy to need as long again. That is about right for the shipped ones.
"""

import math
import sys
from collections import Counter
from collections.abc import Iterable
from time import thread_time
from typing import Any, NamedTuple

import numpy as np

from ...core.display.progress import duration_text
from ...core.errors import whole_number
from ...core.family import Family
from ...core.scenarios.base import BaseScenario
from ...core.types import Options
from ..envs import make_envs
from ..rollout import batch_size_for
from .tasks import PlayTask

_INTERVAL = "decision_interval"
_LONG_SECONDS = 600.0
_AIM_SECONDS = 240.0  # for the flags that are suggested, which leaves room for set-up and a slower policy
_SURELY_SHORT = 2e10  # observation numbers, over all rows: about a minute
_DECISIONS = 500  # in an episode, under those flags
_FEWEST_EPISODES = 10
_POLICY_FACTOR = 2.0  # a step with its decision, over the env's own
_PROBE_EPOCHS = 33
_PROBE_STEPS = 3


class _Workload(NamedTuple):
    """One scenario's share of a run: its rows' episodes, and what one episode's steps and epochs cost in seconds."""

    horizon: int
    episodes: int
    step: float
    epoch: float

    def seconds(self, interval: int) -> float:
        steps = math.ceil(self.horizon / interval)
        return self.episodes * (steps * self.step * _POLICY_FACTOR + (self.horizon - steps) * self.epoch)


def long_run_notice(family: Family, tasks: Iterable[PlayTask], episodes: int, workers: int) -> str | None:
    """What to tell the user if ``tasks`` would take over ten minutes, in an env whose steps can span several epochs.

    Args:
        family: The env's.
        tasks: The batches still to play.
        episodes: Those of one row.
        workers: How many processes share them.
    """
    tasks = list(tasks)
    if not tasks or _INTERVAL not in family.simulator.default_options():
        return None
    options = tasks[0].play.env_options
    interval = whole_number(_INTERVAL, options.get(_INTERVAL, 1), 1, sys.maxsize)
    scenarios: dict[str, Any] = {task.scenario.name: task.scenario for task in tasks}
    played: Counter[str] = Counter()
    for task in tasks:
        played[task.scenario.name] += len(task.episodes)
    numbers = sum(played[name] * each.horizon * _width(family, each) for name, each in scenarios.items())
    if numbers < _SURELY_SHORT:
        return None
    loads = [_Workload(each.horizon, played[name], *_probe(each, options)) for name, each in scenarios.items()]
    seconds = sum(load.seconds(interval) for load in loads) / workers
    if seconds < _LONG_SECONDS:
        return None
    rows = len({task.row for task in tasks})
    said = f"This will take about {duration_text(seconds)}, or {duration_text(seconds / rows)} a row."
    return f"{said} {_advice(loads, interval, episodes, workers)}"


def _advice(loads: list[_Workload], interval: int, episodes: int, workers: int) -> str:
    """Hold actions first, which costs less than fewer episodes do."""
    longer = max(interval, _round_down(max(load.horizon for load in loads) / _DECISIONS))
    seconds = sum(load.seconds(longer) for load in loads) / workers
    fewer = min(episodes, max(_round_down(episodes * _AIM_SECONDS / seconds), _FEWEST_EPISODES))
    seconds *= fewer / episodes
    flags = [f"--option {_INTERVAL}={longer}"] * (longer > interval) + [f"--episodes {fewer}"] * (fewer < episodes)
    others = "Fewer policies (--policy) or more --workers would shorten it"
    if not flags:
        return f"{others}."
    advice = f"With {' '.join(flags)} it would take about {duration_text(seconds)}"
    advice += f", each policy deciding every {longer:,} epochs." if longer > interval else "."
    return advice if seconds < _LONG_SECONDS else f"{advice} {others} further."


def _round_down(number: float) -> int:
    """To one significant digit, and no less than 1."""
    unit = 10 ** max(math.floor(math.log10(number)), 0)
    return max(int(number // unit) * unit, 1)


def _width(family: Family, scenario: BaseScenario) -> int:
    return int(family.simulator.spaces(scenario)[1].low.size)


def _probe(scenario: BaseScenario, options: Options) -> tuple[float, float]:
    """For one episode of a full batch, the CPU seconds of a one-epoch step, and of each further epoch."""
    short = _step_seconds(scenario, {**options, _INTERVAL: 1})
    long = _step_seconds(scenario, {**options, _INTERVAL: _PROBE_EPOCHS})
    return short, max(long - short, 0.0) / (_PROBE_EPOCHS - 1)


def _step_seconds(scenario: BaseScenario, options: Options) -> float:
    envs = make_envs(scenario, batch_size_for(scenario), options)
    envs.reset(seed=0)
    actions = np.zeros_like(envs.action_space.sample())
    envs.step(actions)  # compiles
    began = thread_time()
    for _ in range(_PROBE_STEPS):
        envs.step(actions)
    return (thread_time() - began) / (_PROBE_STEPS * envs.num_envs)
