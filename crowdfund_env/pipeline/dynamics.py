"""The transition function and the observation, for a batch of episodes.

Model arrays have one more leading axis: of length 1 when every episode plays the same scenario, and
one an episode otherwise. ``projects[row, j - 1]`` counts category ``j``.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.jit import kernel
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys
from .model import Model

EPISODE = np.dtype(
    [("steps", "i8"), ("total", "i8"), ("launched", "i8"), ("stopped", "i8"), ("time", "f8"), ("profit", "f8")]
)
IDLE = -1

# A step owns three draws, used or not: the wait, the event, the signal.
_DRAWS = 3


@kernel(inline="always")
def _assign(first: Ints, action: Ints, projects: Ints, room: bool, work: Ints) -> None:
    """Fill ``work`` with the category that each stage serves, then the one being stopped, or ``IDLE``."""
    stop = action[-1]
    spare = projects[stop - 1] if stop > 0 else 0
    work[0] = 0 if action[0] > 0 and room else IDLE
    for stage in range(1, len(first) - 1):
        j = first[stage] + action[stage] - 1
        work[stage] = j if action[stage] > 0 and projects[j - 1] > 0 else IDLE
        if work[stage] == stop:
            spare -= 1
    work[-1] = stop if spare > 0 else IDLE


@kernel(inline="always")
def _signal(chance: Floats, j: int, outcomes: int, draw: float) -> int:
    """The category that an experiment on category ``j`` leads to."""
    found = 0
    for child in range(j * outcomes + 1, (j + 1) * outcomes + 1):
        if chance[child] > 0 and draw >= 0:
            found = child
            draw -= chance[child]
    return found


@kernel(allocates=False)
def advance(
    first: Ints,
    rates: Floats,
    payoff: Floats,
    chance: Floats,
    holding: Floats,
    windows: Floats,
    keys: Keys,
    episodes: NDArray[Any],
    projects: Ints,
    work: Ints,
    actions: Ints,
    resting: Flags,
    uniformized: bool,
    rewards: Floats,
    truncated: Flags,
) -> None:
    """Run each row to its next event, or to the end of its time. ``rewards`` and ``truncated`` come in zeroed."""
    launch, stop, outcomes = len(first) - 2, len(first) - 1, first[2] - 1
    for row in range(len(keys)):
        if resting[row]:
            continue
        m, episode, doing = row if len(rates) > 1 else 0, episodes[row], work[row]
        _assign(first, actions[row], projects[row], episode.total < holding.shape[1] - 1, doing)
        if rates[m, stop] == 0:
            doing[stop] = IDLE
        busy = unused = 0.0
        for stage in range(stop + 1):
            if doing[stage] != IDLE:
                busy += rates[m, stage]
            elif stage != stop:
                unused += rates[m, stage]
        pace = busy + unused if uniformized or busy == 0 else busy
        key, counter = keys[row], episode.steps * _DRAWS
        episode.steps += 1

        warmup, end = windows[m, 0], windows[m, 0] + windows[m, 1]
        now = min(episode.time - math.log(1 - uniform(key, counter)) / pace, end)
        rewards[row] -= holding[m, episode.total] * (now - episode.time)
        episode.profit -= holding[m, episode.total] * max(now - max(episode.time, warmup), 0.0)
        episode.time = now
        if now == end:
            truncated[row] = True
            continue

        draw, event = uniform(key, counter + 1) * pace, IDLE
        for stage in range(stop + 1):
            if doing[stage] != IDLE and draw >= 0:
                draw -= rates[m, stage]
                event = stage
        if draw >= 0:  # a tick of an idle stage's clock
            continue
        j = doing[event]
        if j > 0:
            projects[row, j - 1] -= 1
            episode.total -= 1
        if event < launch:
            projects[row, _signal(chance[m], j, outcomes, uniform(key, counter + 2)) - 1] += 1
            episode.total += 1
        paid = 0.0 if event == stop else payoff[m, j]
        rewards[row] += paid
        if now > warmup:
            episode.profit += paid
            episode.launched += event == launch
            episode.stopped += event == stop


def fixed_features(model: Model) -> NDArray[np.float32]:
    """The scenario's part of the observation, each entry from 0 to 1."""
    rates, scale = model.rates[:-1], model.worth.max() or 1.0
    costs = np.append(-model.payoff[model.first[:-2]], model.holding[-1] / rates.sum())
    return np.concatenate([model.worth[1:] / scale, rates / rates.sum(), costs / (costs + scale)]).astype(np.float32)


@kernel(allocates=False)
def observe(projects: Ints, capacity: int, features: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    count = projects.shape[1]
    for row in range(len(out)):
        m, total = row if len(features) > 1 else 0, 0
        for j in range(count):
            out[row, j] = projects[row, j] / capacity
            out[row, count + j] = projects[row, j] > 0
            total += projects[row, j]
        out[row, 2 * count] = total / capacity
        for k in range(features.shape[1]):
            out[row, 2 * count + 1 + k] = features[m, k]
