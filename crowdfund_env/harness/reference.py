"""The value that a leaderboard measures policies against: a scenario's optimum, or a bound on it."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..core.cache import Arrays, cached
from ..core.errors import Unsupported
from ..core.rng import episode_seeds
from ..core.scenario import BaseScenario
from ..core.types import Floats
from .plugins import hook, hook_target
from .policy import PolicyLike, own_modules
from .resolve import ScenarioLike, load_scenario, policy_factory
from .rollout import Player


@dataclass(frozen=True)
class Solution:
    """The best expected score that any policy can reach on a scenario.

    Args:
        optimum: That score, or ``None`` where only a bound on it is known.
        upper_bound: A score that no policy beats.
        method: How they were found, in a phrase.
        details: The solver's other findings, as plain JSON values. Beside a bound, ``best_found`` is the score of
            the best plan that the solver came across, which tables then show.
    """

    optimum: float | None
    upper_bound: float
    method: str
    details: dict[str, Any] = field(default_factory=dict)


def solve(scenario: ScenarioLike = None, env: str | None = None, *, cache: bool = True) -> Solution:
    """Solve a scenario exactly where it fits, and bound its optimum otherwise.

    Args:
        scenario: A built-in name, a file or a scenario. By default, the env's own.
        env: The env's id. By default the scenario's own, or else ``CrowdPromo-v0``.
        cache: Whether to keep the result on disk, and reuse one kept for the same scenario and code.

    Returns:
        A ``Solution``, whose ``optimum`` is ``None`` if there is only an ``upper_bound``.

    Raises:
        InputError: If the scenario cannot be loaded.
        Unsupported: If no solver can take it.
    """
    loaded = load_scenario(scenario, env)
    solver = hook("solve", loaded.env_id)

    def compute() -> Arrays:
        return {"json": np.array(json.dumps(asdict(solver(loaded))))}

    stored = _cached_for(loaded, "solve", solver, compute) if cache else compute()
    return Solution(**json.loads(stored["json"].item()))


def exact_value(policy: PolicyLike, scenario: ScenarioLike = None, env: str | None = None) -> float:
    """Work out a policy's expected score without sampling.

    Args:
        policy: Anything that ``make_policy`` takes. It must act on the state alone.
        scenario: A built-in name, a file or a scenario, small enough to visit every state.
        env: The env's id. By default the scenario's own, or else ``CrowdPromo-v0``.

    Returns:
        The mean that ``evaluate`` would approach.

    Raises:
        InputError: If the policy or scenario cannot be found.
        Unsupported: If the scenario is too large, the policy has a memory, or the env has no exact evaluation.
        PolicyError: If the policy raises, or chooses an action outside the space.
    """
    loaded = load_scenario(scenario, env)
    player = Player(policy_factory(policy, loaded.env_id), loaded, {})
    with own_modules(player.policy):
        return float(hook("exact_value", loaded.env_id)(player.policy, player.scenario))


def known_value(player: Player) -> float | None:
    """A named policy's exact mean score, where its family's ``known_value`` hook has it at little cost."""
    env_id = player.scenario.env_id
    if player.options or hook_target("known_value", env_id) is None:
        return None
    try:
        value = hook("known_value", env_id)(player.policy, player.scenario)
    except Unsupported:
        return None
    return None if value is None else float(value)


def episode_bounds(scenario: BaseScenario, seed: int, episodes: range) -> Floats:
    """An upper bound on the score of each of those episodes, from the family's ``episode_bounds`` hook."""
    bounder = hook("episode_bounds", scenario.env_id)

    def compute() -> Arrays:
        seeds = episode_seeds(seed, episodes.start, len(episodes))
        return {"bounds": np.asarray(bounder(scenario, seeds), np.float64)}

    return _cached_for(scenario, f"bounds:{seed}:{episodes}", bounder, compute)["bounds"]


def _cached_for(scenario: BaseScenario, what: str, solver: Callable[..., Any], compute: Callable[[], Arrays]) -> Arrays:
    """The key holds every value of the scenario, since its ``digest`` leaves out those at their defaults."""
    content = scenario.model_dump_json(exclude={"name", "description", "notes"})
    return cached(f"{what}:{scenario.env_id}:{content}", compute, solver.__module__, type(scenario).__module__)
