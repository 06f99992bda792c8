"""The results of ``solve --effort high`` for the built-in scenarios, which ship with the package."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from crowdfund_env import Scenario, Solution
from crowdfund_env.core.storage.files import write_atomic

FILE = Path(__file__).with_name("solutions.json")
COMMAND = "python benchmarks/solvers.py store"

_FORMAT = 1
_SOURCE = "stored with the package; --no-cache --effort high works it out again"


def stored_solution(scenario: Scenario) -> Solution | None:
    """Found by content, so that a renamed copy of a built-in has one and an edited copy has not."""
    digest = scenario.digest()
    for entry in _entries().values():
        if entry["digest"] == digest:
            solution = Solution(**entry["solution"])
            solution.details["source"] = _SOURCE
            return solution
    return None


def store_solutions(solutions: Mapping[str, Solution]) -> None:
    """Replace the entries of those built-ins."""
    entries = _entries()
    for name, solution in solutions.items():
        entries[name] = {"digest": Scenario.load(name).digest(), "solution": asdict(solution)}
    document = {"format": _FORMAT, "command": COMMAND, "scenarios": dict(sorted(entries.items()))}
    write_atomic(FILE, json.dumps(document, indent=1) + "\n")


def _entries() -> dict[str, dict[str, Any]]:
    return json.loads(FILE.read_text(encoding="utf-8"))["scenarios"]
