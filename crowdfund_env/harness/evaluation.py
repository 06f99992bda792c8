"""``evaluate``: one policy on one scenario."""

from typing import Any

import numpy as np

from ..core.errors import whole_number
from ..core.progress import progress_bar
from ..core.rng import seed_key
from ..core.simulator import MAX_ENVS
from .clock import working_seconds
from .policy import PolicyLike
from .resolve import ScenarioLike, load_scenario, policy_factory, policy_label
from .result import Result
from .rollout import MAX_EPISODES, batch_size_for, play


def evaluate(
    policy: PolicyLike,
    scenario: ScenarioLike = None,
    episodes: int = 2000,
    seed: int = 0,
    *,
    env: str | None = None,
    batch_size: int | None = None,
    progress: bool = True,
    **env_options: Any,
) -> Result:
    """Score ``policy``, which is anything that ``make_policy`` takes.

    Episode ``i`` depends on ``(seed, i)`` alone, so every policy meets the same luck, whatever
    ``batch_size`` is. A run that lasts shows a bar on a terminal, unless ``progress`` is False.
    """
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
    seed_key(seed)
    loaded = load_scenario(scenario, env)
    size = batch_size_for(loaded) if batch_size is None else whole_number("batch_size", batch_size, 1, MAX_ENVS)
    label, set_up = policy_label(policy), policy_factory(policy, loaded.env_id)
    began = working_seconds()
    player = set_up(loaded)
    setup_seconds, decision_seconds = max(working_seconds() - began, 0.0), 0.0
    returns = np.empty(episodes)
    totals: dict[str, Any] = {}
    with progress_bar(label, episodes, enabled=progress) as bar:
        for first in range(0, episodes, size):
            span = range(first, min(first + size, episodes))
            batch = play(player, loaded, seed, span, env_options, bar.advance)
            returns[first : span.stop] = batch.returns
            totals = {key: totals.get(key, 0) + total for key, total in batch.totals.items()}
            decision_seconds += batch.decision_seconds
            bar.advance(len(span))
    metrics = {key: total / episodes for key, total in totals.items()}
    return Result(label, loaded, int(seed), returns, metrics, setup_seconds, decision_seconds)
