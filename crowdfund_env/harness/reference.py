"""The value that a leaderboard measures policies against: a scenario's optimum, or a bound on it."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..core.cache import Arrays, cached
from .plugins import hook
from .resolve import load_scenario, make_policy


@dataclass(frozen=True)
class Solution:
    """The best expected score. ``optimum`` is ``None`` where only ``upper_bound`` is known.

    ``method`` says in a phrase how it was found; ``details`` holds plain JSON values.
    """

    optimum: float | None
    upper_bound: float
    method: str
    details: dict[str, Any] = field(default_factory=dict)


def solve(scenario: Any = None, env: str | None = None, *, cache: bool = True) -> Solution:
    """Solve a scenario exactly where it fits, and bound it otherwise. Results are cached by content."""
    scenario = load_scenario(scenario, env)
    solver = hook("solve", scenario.env_id)

    def compute() -> Arrays:
        return {"json": np.array(json.dumps(asdict(solver(scenario))))}

    stored = cached(f"solve:{scenario.digest()}", compute, solver.__module__) if cache else compute()
    return Solution(**json.loads(stored["json"].item()))


def exact_value(policy: Any, scenario: Any = None, env: str | None = None) -> float:
    """A policy's expected score, without sampling: for small scenarios, and policies that act on the state alone."""
    scenario = load_scenario(scenario, env)
    return float(hook("exact_value", scenario.env_id)(make_policy(policy, scenario), scenario))
