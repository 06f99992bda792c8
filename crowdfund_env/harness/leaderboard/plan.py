"""What a leaderboard run is to do, checked before any of it is done."""

import platform
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version

import gymnasium as gym

from ... import __version__
from ...core.errors import InputError, unknown, whole_number
from ...core.family import Family, get_family
from ...core.scenarios.base import BaseScenario
from ...core.storage.code_hash import SHIPPED_PACKAGES, package_digest, package_locations, package_of, short_digest
from ...core.storage.run_folder import Manifest
from ..envs import make_envs, spell_options
from ..instances import (
    DEFAULT_INSTANCES,
    Instances,
    ScenarioOrInstances,
    is_drawn,
    load_instances,
    load_source,
    scenarios_in,
)
from ..models import PlayOptions
from ..plugins import plugin_packages, policy_targets
from ..rollout import MAX_EPISODES
from ..targets import Target, TargetKind, find_target
from ..user_code import is_installed
from ..workers import check_time_limit
from .board import Board, Origin, Results, ScenarioRecord

MAX_RETURNS = 500_000_000


@dataclass(frozen=True)
class RunRequest:
    """What ``crowdpromo leaderboard`` was asked for. With no scenario or no policy, it plays the env's defaults.

    Where ``solve`` is ``None``, single scenarios are solved, and generators and lists are not. ``skip_unsupported``
    leaves out a named policy that cannot take a scenario, as default ones are, in place of failing its row.
    ``command`` is the one that repeats the run, if it is not a leaderboard command.
    A benchmark adds its ``track``, that track's ``padding``, and the policies that play on ``observation_only``.
    """

    env: str
    scenarios: Sequence[str | Instances] = ()
    policies: Sequence[str] = ()
    episodes: int = 2000
    seed: int = 0
    env_options: dict[str, object] = field(default_factory=dict)
    reference: str | None = None
    solve: bool | None = None
    time_limit: float | None = None
    instances: int | None = None
    skip_unsupported: bool = False
    command: str = ""
    padding: dict[str, object] = field(default_factory=dict)
    track: str | None = None
    observation_only: Collection[str] = ()

    def play_options(self, policy: str) -> PlayOptions:
        return PlayOptions(
            env_options=self.env_options,
            padding=self.padding,
            track=self.track,
            observation_only=policy in self.observation_only,
        )

    def solves(self, problem: ScenarioOrInstances) -> bool:
        return not isinstance(problem, Instances) if self.solve is None else self.solve


@dataclass(frozen=True)
class PolicySpec:
    """A policy in a run. ``packages`` has a hash of each installed package that its scores depend on."""

    name: str
    target: Target
    packages: dict[str, str]

    @property
    def code(self) -> str:
        return short_digest(sorted(self.packages.items()))

    @property
    def is_shipped(self) -> bool:
        return self.target.kind is TargetKind.NAMED and package_of(self.target.where) in SHIPPED_PACKAGES


@dataclass(frozen=True)
class RunPlan:
    """A request with its names resolved. ``packages`` has a hash of each package of the env and its plugins."""

    request: RunRequest
    family: Family
    scenarios: list[ScenarioOrInstances]
    policies: dict[str, PolicySpec]
    packages: dict[str, str]
    origin: Origin

    @property
    def code(self) -> str:
        return short_digest(sorted(self.packages.items()))

    def manifest(self) -> Manifest:
        """What ``run.json`` holds."""
        return {
            "env": self.family.env_id,
            "scenarios": {scenario.name: scenario.digest() for scenario in self.scenarios},
            "policies": sorted(self.policies),
            "episodes": self.request.episodes,
            "seed": self.request.seed,
            "env options": self.request.env_options,
            "crowdpromo version": __version__,
        }


def make_plan(request: RunRequest) -> RunPlan:
    """Resolve and check a request. No user's code is run.

    Raises:
        InputError: If it names something that does not exist, or a number is out of range.
    """
    family = get_family(request.env)
    sources = list(dict.fromkeys(request.scenarios)) or [family.simulator.default_scenario]
    scenarios = _load_scenarios(request, sources)
    names = list(dict.fromkeys(request.policies)) or list(policy_targets(family.env_id, defaults_only=True))
    if request.reference is not None and request.reference not in names:
        raise InputError(unknown("reference policy", request.reference, names))
    sizes = [len(scenarios_in(problem)) for problem in scenarios]
    most = min(MAX_EPISODES // max(sizes), MAX_RETURNS // (sum(sizes) * len(names)))
    whole_number("--episodes", request.episodes, 2, most)
    check_time_limit(request.time_limit)
    make_envs(scenarios_in(scenarios[0])[0], 1, request.env_options)

    used = {package_of(__name__), package_of(family.simulator.__module__), *plugin_packages(family.env_id)}
    packages = {package: package_digest(package) for package in sorted(used)}
    return RunPlan(
        request=request,
        family=family,
        scenarios=scenarios,
        policies={name: _policy_spec(name, family.env_id, packages) for name in names},
        packages=packages,
        origin=Origin(command=request.command or _command(request, family.env_id, sources), versions=versions()),
    )


def _load_scenarios(request: RunRequest, sources: list[str | Instances]) -> list[ScenarioOrInstances]:
    """Scenarios that share a name are known by their files instead."""
    named = [source for source in sources if isinstance(source, str)]
    if request.instances is not None and not any(is_drawn(load_source(source, request.env)) for source in named):
        raise InputError("--instances is how many scenarios a generator draws, and no --scenario is a generator")
    loaded = {source: _load(request, source) for source in sources}
    names = [scenario.name for scenario in loaded.values()]
    scenarios = [
        problem.replace(name=source) if isinstance(problem, BaseScenario) and names.count(problem.name) > 1 else problem
        for source, problem in loaded.items()
    ]
    if len({scenario.name for scenario in scenarios}) < len(scenarios):
        raise InputError("two scenarios have the same name; change the `name` key of one")
    return scenarios


def _load(request: RunRequest, source: str | Instances) -> ScenarioOrInstances:
    if isinstance(source, Instances):
        return source
    count = DEFAULT_INSTANCES if request.instances is None else request.instances
    return load_instances(source, request.env, count, request.seed)


def _policy_spec(name: str, env_id: str, packages: dict[str, str]) -> PolicySpec:
    target = find_target(name, env_id)
    if target.kind is TargetKind.MODULE:
        # Files that are not installed are watched as they are read.
        package = package_of(target.where)
        if any(is_installed(location) for location in package_locations(package)):
            packages = {**packages, package: package_digest(package)}
    return PolicySpec(name, target, packages)


def _command(request: RunRequest, env_id: str, sources: list[str | Instances]) -> str:
    flags: dict[str, Sequence[object]] = {
        "--env": [env_id],
        "--scenario": sources,
        "--policy": request.policies,
        "--episodes": [request.episodes],
        "--instances": [request.instances] if request.instances else [],
        "--seed": [request.seed],
        "--option": spell_options(request.env_options),
        "--reference": [request.reference] if request.reference else [],
        "--time-limit": [request.time_limit] if request.time_limit else [],
    }
    words = [str(word) for flag, values in flags.items() for value in values for word in (flag, value)]
    solving = {None: [], True: ["--solve"], False: ["--no-solve"]}[request.solve]
    return shlex.join(["crowdpromo", "leaderboard", *words, *solving])


def empty_board(plan: RunPlan) -> Board:
    results = Results(
        env=plan.family.env_id,
        score=plan.family.score,
        episodes=plan.request.episodes,
        seed=plan.request.seed,
        env_options=plan.request.env_options,
        reference_policy=plan.request.reference or plan.family.reference_policy,
        origins=[plan.origin],
        rows=[],
        scenarios=[_scenario_record(plan, problem) for problem in plan.scenarios],
    )
    return Board(results, {})


def _scenario_record(plan: RunPlan, problem: ScenarioOrInstances) -> ScenarioRecord:
    """Many scenarios keep only the metrics that mean the same in all."""
    first, *others = (plan.family.recorder(scenario, 1).metrics for scenario in scenarios_in(problem))
    return ScenarioRecord(
        name=problem.name,
        digest=problem.digest(),
        content={} if isinstance(problem, Instances) else problem.to_dict(),
        instances=[scenario.to_dict() for scenario in problem.scenarios] if isinstance(problem, Instances) else [],
        notes=list(problem.notes),
        unit=problem.score_unit(),
        metrics={key: metric for key, metric in first.items() if all(other.get(key) == metric for other in others)},
        code=plan.code,
    )


def versions() -> dict[str, str]:
    ours = {"crowdpromo": __version__, "python": platform.python_version(), "gymnasium": gym.__version__}
    return ours | {name: version(name) for name in ("numpy", "numba", "scipy")}
