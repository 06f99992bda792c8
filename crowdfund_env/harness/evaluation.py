"""``evaluate``: one policy on one scenario, or on many."""

import copy
from types import MappingProxyType
from typing import NamedTuple

from ..core.display.progress import progress_bar
from ..core.errors import InputError, whole_number
from ..core.rng import seed_key
from ..core.simulator import MAX_ENVS
from ..core.types import Options
from .adapters import PolicyLike
from .instances import (
    Instances,
    ScenarioOrInstances,
    ScenariosLike,
    batches_of,
    is_drawn,
    load_instances,
    load_source,
    scenarios_in,
)
from .models import PlayOptions, Wrappers
from .resolve import SetUp, policy_factory, policy_label
from .result import Result
from .rollout import MAX_EPISODES, BatchTotals, PolicyRunner


def evaluate(
    policy: PolicyLike,
    scenario: ScenariosLike = None,
    episodes: int = 2000,
    seed: int = 0,
    *,
    env: str | None = None,
    instances: int | None = None,
    batch_size: int | None = None,
    progress: bool = True,
    wrappers: Wrappers | None = None,
    deterministic: bool = True,
    **env_options: object,
) -> Result:
    """Score a policy on a scenario, or on many.

    Episode ``i`` depends on ``(seed, i)`` alone, so policies are compared on common random numbers. On many
    scenarios, the policy is set up for each in turn, and intervals also cover which scenarios were drawn.

    Args:
        policy: A name from ``crowdpromo list``, a trained agent's folder, ``module:attr`` or ``file.py:attr``,
            a ``Policy`` or its class, a Stable-Baselines3 model, or a function from one observation to one action.
        scenario: A built-in name, a file or a scenario; a list of those; or a generator, such as
            ``RandomMarkets(5)``. By default, the env's own scenario.
        episodes: How many to play, on each scenario.
        seed: Which episodes to play, and which scenarios a generator draws.
        env: The env's id. By default the scenario's own, or else ``CrowdPromo-v0``.
        instances: How many scenarios to draw, at least 2. A generator needs it, and nothing else takes it.
        batch_size: How many episodes to play side by side. It changes the speed and the memory, not the result.
        progress: Whether a long run reports its progress on standard error.
        wrappers: What stood between the env and the policy in training, innermost first. Each is a function that
            wraps a Gymnasium env or a Stable-Baselines3 ``VecEnv``, or a ``VecNormalize`` with its statistics.
            The score is that of the innermost env. By default, a model gets copies of those that it holds.
        deterministic: False to sample a model's actions, in place of taking its likeliest.
        **env_options: Options of the env, such as ``decision_interval``. They win over the policy's own, and over
            those of the env that a model holds.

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
    if instances is not None and not is_drawn(load_source(scenario, env)):
        raise InputError("instances is how many scenarios a generator draws; leave it out for a scenario or a list")
    problem = load_instances(scenario, env, instances, seed)
    whole_number("episodes times instances", episodes * len(scenarios_in(problem)), 1, MAX_EPISODES)
    if batch_size is not None:
        batch_size = whole_number("batch_size", batch_size, 1, MAX_ENVS)
    set_up = policy_factory(policy, problem.env_id, PlayOptions(wrappers, deterministic, env_options))
    scoring = Scoring(policy_label(policy), set_up, episodes, seed, env_options, batch_size, progress)
    return score_instances(scoring, problem)


class Scoring(NamedTuple):
    """The arguments of ``evaluate``, checked. ``set_up`` makes the policy for a scenario."""

    label: str
    set_up: SetUp
    episodes: int
    seed: int
    env_options: Options = MappingProxyType({})
    batch_size: int | None = None
    progress: bool = True
    observation_only: bool = False


def score_instances(scoring: Scoring, problem: ScenarioOrInstances) -> Result:
    """Play every scenario in this process, setting the policy up afresh for each."""
    scenarios = scenarios_in(problem)
    total = BatchTotals(scoring.episodes * len(scenarios))
    with progress_bar(scoring.label, len(total.returns), enabled=scoring.progress) as bar:
        for batch in batches_of(problem, scoring.episodes, scoring.batch_size):
            if batch.episodes.start % scoring.episodes == 0:
                runner = PolicyRunner(scoring.set_up, batch.scenario, scoring.env_options, scoring.observation_only)
            total.add(runner.play(scoring.seed, batch.episodes), batch.instance, runner.setup_seconds)
            bar.advance(len(batch.episodes))
    return Result(
        policy=scoring.label,
        scenario=copy.deepcopy(scenarios[0]),
        seed=int(scoring.seed),
        returns=total.returns,
        metrics=total.metrics(),
        setup_seconds=total.setup_seconds,
        decision_seconds=total.decision_seconds,
        instances=copy.deepcopy(scenarios) if isinstance(problem, Instances) else (),
        clairvoyant=total.clairvoyant,
        env_options=total.env_options,
    )
