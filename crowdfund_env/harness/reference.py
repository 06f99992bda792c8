"""The value that a leaderboard measures policies against: a scenario's optimum, or a bound on it."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..core.cache import Arrays, cached
from .plugins import hook
from .policy import PolicyLike
from .resolve import ScenarioLike, load_scenario, make_policy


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

    stored = cached(f"solve:{loaded.digest()}", compute, solver.__module__) if cache else compute()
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
    return float(hook("exact_value", loaded.env_id)(make_policy(policy, loaded), loaded))
