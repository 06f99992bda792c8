"""What a leaderboard run is to do, checked before any of it is done."""

import hashlib
import platform
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import gymnasium as gym

from ... import __version__
from ...core.errors import InputError, unknown, whole_number
from ...core.family import Family, get_family
from ...core.scenario import BaseScenario
from ..plugins import policy_targets
from ..resolve import policy_factory, policy_files
from ..rollout import MAX_EPISODES
from .board import Origin

MAX_RETURNS = 500_000_000


@dataclass(frozen=True)
class RunPlan:
    """``policies`` maps each name to a hash of the user's files behind it; ``chosen`` is False for the defaults."""

    family: Family
    scenarios: list[BaseScenario]
    policies: dict[str, str]
    chosen: bool
    episodes: int
    seed: int
    env_options: dict[str, Any]
    reference_policy: str
    solve: bool
    origin: Origin

    def identity(self) -> dict[str, Any]:
        """Two plans that agree on this are the same run."""
        return {
            "env": self.family.env_id,
            "scenarios": {scenario.name: scenario.digest() for scenario in self.scenarios},
            "policies": sorted(self.policies),
            "episodes": self.episodes,
            "seed": self.seed,
            "env options": self.env_options,
            "crowdpromo version": __version__,
        }


def make_plan(
    env: str,
    scenarios: Sequence[str],
    policies: Sequence[str],
    episodes: int,
    seed: int,
    env_options: dict[str, Any],
    reference: str | None = None,
    solve: bool = True,
) -> RunPlan:
    family = get_family(env)
    sources = list(dict.fromkeys(scenarios)) or [family.simulator.default_scenario]
    loaded = [family.scenario(source) for source in sources]
    names = [scenario.name for scenario in loaded]
    loaded = [
        s.replace(name=source) if names.count(s.name) > 1 else s for s, source in zip(loaded, sources, strict=True)
    ]
    if len({scenario.name for scenario in loaded}) < len(loaded):
        raise InputError("two scenarios have the same name; change the `name` key of one")
    entrants = list(dict.fromkeys(policies)) or list(policy_targets(family.env_id, defaults_only=True))
    if reference is not None and reference not in entrants:
        raise InputError(unknown("reference policy", reference, entrants))
    whole_number("--episodes", episodes, 2, min(MAX_EPISODES, MAX_RETURNS // (len(loaded) * len(entrants))))
    family.simulator.check_options(env_options)
    family.simulator.create(loaded[0], 1, env_options)

    words = ["crowdpromo", "leaderboard", "--env", family.env_id]
    flags = {
        "--scenario": sources,
        "--policy": policies,
        "--episodes": [episodes],
        "--seed": [seed],
        "--option": [f"{key}={value}" for key, value in env_options.items()],
        "--reference": [reference] if reference else [],
    }
    words += [str(word) for flag, values in flags.items() for value in values for word in (flag, value)]
    versions = {"crowdpromo": __version__, "python": platform.python_version(), "gymnasium": gym.__version__}
    versions |= {name: version(name) for name in ("numpy", "numba", "scipy")}
    return RunPlan(
        family=family,
        scenarios=loaded,
        policies={name: _fingerprint(name, family.env_id) for name in entrants},
        chosen=bool(policies),
        episodes=episodes,
        seed=seed,
        env_options=env_options,
        reference_policy=reference or family.reference_policy,
        solve=solve,
        origin=Origin(command=shlex.join(words + ([] if solve else ["--no-solve"])), versions=versions),
    )


def _fingerprint(name: str, env_id: str) -> str:
    if name in policy_targets(env_id):
        return ""
    try:
        policy_factory(name, env_id)
    except InputError:
        raise
    except (Exception, SystemExit):  # the name is good and the code is not, which fails its own row later
        return ""
    return hashlib.sha256(b"".join(path.read_bytes() for path in policy_files(name, env_id))).hexdigest()[:16]
