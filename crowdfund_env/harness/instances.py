"""Many scenarios that are scored as one: a generator's draws, or a list."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple, TypeAlias

from ..core.display.text import shorten
from ..core.errors import InputError, whole_number
from ..core.family import get_family
from ..core.rng import episode_seeds
from ..core.scenarios.base import BaseScenario, OneScenario, ScenarioGenerator
from ..core.scenarios.lists import MAX_LISTED, ScenarioList, resolve_source
from ..registration import DEFAULT_ENV
from .rollout import batch_size_for, batch_spans

ScenariosLike: TypeAlias = OneScenario | Sequence[OneScenario] | ScenarioGenerator | None
"""One scenario, a list of them, or a generator."""

DEFAULT_INSTANCES = 20

# Scoring draws from seeds between this and its double: above any that training pools, and below the benchmark's.
_FIRST_SEED = 2**62
_LONGEST_NAME = 100


@dataclass(frozen=True, eq=False)
class Instances:
    """Scenarios of one env that stand for all those like them. They may differ in size.

    With n episodes each, the first plays episodes 0 to n - 1 of a run, the second the next n, and so on. So their
    noise is independent, as an interval over them needs.
    """

    name: str
    scenarios: tuple[BaseScenario, ...]

    @property
    def env_id(self) -> str:
        return self.scenarios[0].env_id

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for scenario in self.scenarios for note in scenario.notes))

    def digest(self) -> str:
        """A hash of their contents, in order."""
        return hashlib.sha256(" ".join(scenario.digest() for scenario in self.scenarios).encode()).hexdigest()

    def score_unit(self) -> tuple[float, str]:
        """The unit that all share, or else the env's own."""
        units = {scenario.score_unit() for scenario in self.scenarios}
        return units.pop() if len(units) == 1 else (1.0, "")


ScenarioOrInstances: TypeAlias = BaseScenario | Instances
"""What one result is scored on."""


class Batch(NamedTuple):
    """The ``episodes`` of a run that are played side by side, on its ``instance``-th scenario."""

    instance: int
    scenario: BaseScenario
    episodes: range


def scenarios_in(problem: ScenarioOrInstances) -> tuple[BaseScenario, ...]:
    return problem.scenarios if isinstance(problem, Instances) else (problem,)


def batches_of(problem: ScenarioOrInstances, episodes: int, batch_size: int | None = None) -> Iterator[Batch]:
    """The batches that play ``episodes`` on each scenario."""
    for instance, scenario in enumerate(scenarios_in(problem)):
        first = instance * episodes
        for span in batch_spans(episodes, batch_size or batch_size_for(scenario)):
            yield Batch(instance, scenario, range(first + span.start, first + span.stop))


def load_source(source: ScenariosLike, env: str | None) -> BaseScenario | ScenarioGenerator:
    """A scenario, a ``ScenarioList`` or a generator. The env is by default its own, or else ``CrowdPromo-v0``."""
    simulator = get_family(env or own_env(source)).simulator
    return resolve_source(simulator.default_scenario if source is None else source, simulator.scenario_type)


def draw_instances(generator: ScenarioGenerator, count: int, seed: int, env: str | None, name: str) -> Instances:
    """The first ``count`` instances of the run ``seed``. More instances leave the first ones as they are."""
    count = whole_number("instances", count, 2, MAX_LISTED)
    seeds = [_FIRST_SEED + key % _FIRST_SEED for key in episode_seeds(seed, 0, count, "instances").tolist()]
    family = get_family(env or own_env(generator.sample(seeds[0])))
    return Instances(name, tuple(family.scenario(generator.sample(each)) for each in seeds))


def load_instances(source: ScenariosLike, env: str | None, instances: int | None, seed: int) -> ScenarioOrInstances:
    """What ``source`` names, with ``instances`` drawn if it is a generator.

    Raises:
        InputError: If it cannot be loaded, or is a generator and ``instances`` is ``None``.
    """
    resolved = load_source(source, env)
    if isinstance(resolved, BaseScenario):
        return resolved
    name = source_name(source)
    if isinstance(resolved, ScenarioList):
        return Instances(name, resolved.scenarios)
    if instances is None:
        raise InputError("say how many scenarios to draw, as in instances=50, or pass one: generator.sample(seed)")
    return draw_instances(resolved, instances, seed, env, name)


def is_drawn(source: BaseScenario | ScenarioGenerator) -> bool:
    """Whether what ``load_source`` gave is a generator, and not scenarios that were named."""
    return not isinstance(source, BaseScenario | ScenarioList)


def source_name(source: ScenariosLike) -> str:
    """What to call a list or a generator."""
    if isinstance(source, str | PathLike):
        return str(source)
    if isinstance(source, Sequence):
        return f"a list of {len(source):,}"
    return shorten(repr(source), _LONGEST_NAME)


def own_env(source: object) -> str:
    first = source[0] if isinstance(source, list | tuple) and source else source
    return first.env_id if isinstance(first, BaseScenario) else DEFAULT_ENV
