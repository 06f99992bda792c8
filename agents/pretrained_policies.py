"""The agents that ship with the package. Each ``agent.json`` holds the command that made it."""

import shlex
from pathlib import Path

from crowdfund_env import Policy, Scenario, Unsupported
from crowdfund_env.core.scenarios.base import BaseScenario

from . import ENTITY_TRACKS, TRACKS
from .saved import load_agent
from .storage import AGENT, read_document

FOLDER = Path(__file__).with_name("pretrained")


def ppo(scenario: Scenario, **env_options: object) -> Policy:
    return _trained_on(scenario, "ppo", env_options)


def dqn(scenario: Scenario, **env_options: object) -> Policy:
    return _trained_on(scenario, "dqn", env_options)


def ppo_general(scenario: Scenario, **env_options: object) -> Policy:
    return load_agent(FOLDER / "ppo-general", scenario, **env_options)


def platform_ppo_general(scenario: BaseScenario) -> Policy:
    return load_agent(FOLDER / "ppo-general-platform", scenario)


def track_ppo(scenario: BaseScenario, **env_options: object) -> Policy:
    """The agent of the env's benchmark track. Raises ``Unsupported`` for a scenario of other sizes than the track's."""
    return load_agent(FOLDER / f"ppo-{TRACKS[scenario.env_id]}", scenario, **env_options)


def entity_ppo(scenario: BaseScenario, track: str | None = None, **env_options: object) -> Policy:
    return load_agent(_made_for("entity-ppo", scenario, track), scenario, **env_options)


def entity_dqn(scenario: BaseScenario, track: str | None = None, **env_options: object) -> Policy:
    return load_agent(_made_for("entity-dqn", scenario, track), scenario, **env_options)


def _made_for(agent: str, scenario: BaseScenario, track: str | None) -> Path:
    """The track's own agent, if it has one, and otherwise the env's."""
    own = FOLDER / f"{agent}-{track}"
    return own if own.is_dir() else FOLDER / f"{agent}-{ENTITY_TRACKS[scenario.env_id]}"


def _trained_on(scenario: Scenario, algorithm: str, env_options: dict[str, object]) -> Policy:
    """Find the agent by the scenario's content, so that a renamed copy fits and an edited one does not."""
    digest = scenario.digest()
    for path in sorted(FOLDER.glob(f"{algorithm}-paper-*/{AGENT}")):
        if read_document(path)["scenario"]["digest"] == digest:
            return load_agent(path.parent, scenario, **env_options)
    if algorithm == "dqn" and scenario.slots > 1:
        raise Unsupported("DQN takes one slot only; train PPO with `crowdpromo train ppo`, or use ppo-general")
    builtin = scenario.name in Scenario.builtin_names() and Scenario.load(scenario.name).digest() == digest
    source = shlex.quote(scenario.name) if builtin else "FILE"
    raise Unsupported(
        f"no {algorithm} agent ships for this scenario; "
        f"train one with `crowdpromo train {algorithm} --scenario {source} --out runs/{algorithm}`"
    )
