"""``evaluate``: one policy on one scenario."""

from typing import Any

import numpy as np

from ..core.errors import whole_number
from ..core.progress import progress_bar
from ..core.rng import seed_key
from ..core.simulator import MAX_ENVS
from .models import Manner, Wrappers
from .policy import PolicyLike
from .resolve import ScenarioLike, load_scenario, policy_factory, policy_label
from .result import Result
from .rollout import MAX_EPISODES, Player, batch_size_for, batch_spans


def evaluate(
    policy: PolicyLike,
    scenario: ScenarioLike = None,
    episodes: int = 2000,
    seed: int = 0,
    *,
    env: str | None = None,
    batch_size: int | None = None,
    progress: bool = True,
    wrappers: Wrappers | None = None,
    deterministic: bool = True,
    **env_options: Any,
) -> Result:
    """Score a policy on a scenario.

    Episode ``i`` depends on ``(seed, i)`` alone, so every policy meets the same luck.

    Args:
        policy: A name from ``crowdpromo list``, a trained agent's folder, ``module:attr`` or ``file.py:attr``,
            a ``Policy`` or its class, a Stable-Baselines3 model, or a function from one observation to one action.
        scenario: A built-in name, a file or a scenario. By default, the env's own.
        episodes: How many to play.
        seed: Which episodes to play.
        env: The env's id. By default the scenario's own, or else ``CrowdPromo-v0``.
        batch_size: How many episodes to play side by side. It changes the speed and the memory, not the result.
        progress: Whether a long run reports its progress on standard error.
        wrappers: What stood between the env and the policy in training, innermost first. Each is a function that
            wraps a Gymnasium env or a Stable-Baselines3 ``VecEnv``, or a ``VecNormalize`` with its statistics.
            They change what the policy sees and does, never the score. By default, a model gets the
            ``VecNormalize`` and ``VecFrameStack`` of the env that it holds.
        deterministic: False to sample a model's actions, in place of taking its likeliest.
        **env_options: Options of the env, such as ``decision_interval``. They win over the policy's own.

    Returns:
        A ``Result``, with the ``mean``, its ``ci95``, each episode's ``returns`` and the env's ``metrics``.

    Raises:
        InputError: If the policy or scenario cannot be found, an argument is out of range, or a model was
            trained behind wrappers that it no longer holds.
        Unsupported: If the policy cannot take this scenario.
        PolicyError: If the policy raises, or chooses an action outside the space.
    """
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
    seed_key(seed)
    loaded = load_scenario(scenario, env)
    size = batch_size_for(loaded) if batch_size is None else whole_number("batch_size", batch_size, 1, MAX_ENVS)
    label = policy_label(policy)
    set_up = policy_factory(policy, loaded.env_id, Manner(wrappers, deterministic))
    player = Player(set_up, loaded, env_options)

    returns = np.empty(episodes)
    totals: dict[str, Any] = {}
    decision_seconds = 0.0
    with progress_bar(label, episodes, enabled=progress) as bar:
        for span in batch_spans(episodes, size):
            batch = player.play(seed, span)
            returns[span.start : span.stop] = batch.returns
            totals = {key: totals.get(key, 0) + total for key, total in batch.totals.items()}
            decision_seconds += batch.decision_seconds
            bar.advance(len(span))
    metrics = {key: total / episodes for key, total in totals.items()}
    return Result(label, player.scenario, int(seed), returns, metrics, player.setup_seconds, decision_seconds)
