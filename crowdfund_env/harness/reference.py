"""The value that a leaderboard measures policies against: a scenario's optimum, or a bound on it."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from ..core.display.notebook import notebook_table
from ..core.errors import InputError, Unsupported, unknown
from ..core.policy import own_modules
from ..core.rng import episode_seeds
from ..core.scenarios.base import BaseScenario
from ..core.storage.cache import Arrays, CacheEntry
from ..core.types import Floats
from .adapters import PolicyLike
from .envs import without_interface
from .plugins import hook, hook_target
from .resolve import ScenarioLike, load_scenario, policy_factory
from .rollout import PolicyRunner

EFFORTS = ("normal", "high")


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

    def _repr_html_(self) -> str:
        optimum = "unknown" if self.optimum is None else f"{self.optimum:.6g}"
        return notebook_table({"optimum": optimum, "upper bound": f"{self.upper_bound:.6g}", "method": self.method})


def solve(
    scenario: ScenarioLike = None,
    env: str | None = None,
    *,
    cache: bool = True,
    effort: Literal["normal", "high"] = "normal",
) -> Solution:
    """Solve a scenario exactly where it fits, and bound its optimum otherwise.

    Args:
        scenario: A built-in name, a file or a scenario. By default, the env's own.
        env: The env's id. By default the scenario's own, or else ``CrowdPromo-v0``.
        cache: Whether to keep the result on disk, and reuse one kept for the same scenario and code.
        effort: ``"high"`` may spend about two minutes on a tighter bound, where the env has one and the optimum is
            out of reach. With ``cache``, later calls at either effort use that result.

    Returns:
        A ``Solution``, whose ``optimum`` is ``None`` if there is only an ``upper_bound``.

    Raises:
        InputError: If the scenario cannot be loaded, or the effort is unknown.
        Unsupported: If no solver can take it.
    """
    if effort not in EFFORTS:
        raise InputError(unknown("effort", effort, EFFORTS))
    loaded = load_scenario(scenario, env)
    solver_name = "solve_hard" if effort == "high" and hook_target("solve_hard", loaded.env_id) else "solve"
    solver = hook(solver_name, loaded.env_id)

    def compute() -> Arrays:
        return {"json": np.array(json.dumps(asdict(solver(loaded))))}

    if not cache:
        return _solution_in(compute())
    return _high_effort_solution(loaded) or _solution_in(_cache_entry(loaded, solver_name, solver).fetch(compute))


def _high_effort_solution(scenario: BaseScenario) -> Solution | None:
    """A result of high effort that ships with the package, or is in the cache."""
    env_id = scenario.env_id
    if hook_target("stored_solution", env_id) and (stored := hook("stored_solution", env_id)(scenario)):
        return stored
    if hook_target("solve_hard", env_id):
        arrays = _cache_entry(scenario, "solve_hard", hook("solve_hard", env_id)).read()
        return None if arrays is None else _solution_in(arrays)
    return None


def _solution_in(arrays: Arrays) -> Solution:
    return Solution(**json.loads(arrays["json"].item()))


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
    runner = PolicyRunner(policy_factory(policy, loaded.env_id), loaded, {})
    if runner.options != without_interface(runner.options):
        raise Unsupported("exact evaluation takes no entities, flat actions or padding; use evaluate, which samples")
    with own_modules(runner.policy):
        return float(hook("exact_value", loaded.env_id)(runner.policy, runner.scenario))


def known_value(runner: PolicyRunner) -> float | None:
    """A named policy's exact mean score, where its family's ``known_value`` hook has it at little cost."""
    env_id = runner.scenario.env_id
    if runner.options or hook_target("known_value", env_id) is None:
        return None
    try:
        value = hook("known_value", env_id)(runner.policy, runner.scenario)
    except Unsupported:
        return None
    return None if value is None else float(value)


def episode_bounds(scenario: BaseScenario, seed: int, episodes: range) -> Floats:
    """An upper bound on the score of each of those episodes, from the family's ``episode_bounds`` hook."""
    bounder = hook("episode_bounds", scenario.env_id)

    def compute() -> Arrays:
        seeds = episode_seeds(seed, episodes.start, len(episodes))
        return {"bounds": np.asarray(bounder(scenario, seeds), np.float64)}

    return _cache_entry(scenario, f"bounds:{seed}:{episodes}", bounder).fetch(compute)["bounds"]


def _cache_entry(scenario: BaseScenario, what: str, solver: Callable[..., object]) -> CacheEntry:
    """The key holds every value of the scenario, since its ``digest`` leaves out those at their defaults."""
    content = scenario.model_dump_json(exclude={"name", "description", "notes"})
    return CacheEntry(f"{what}:{scenario.env_id}:{content}", solver.__module__, type(scenario).__module__)
