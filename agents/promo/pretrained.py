"""The agents that ship with the package. Each ``agent.json`` holds the command that made it."""

import shlex
from pathlib import Path
from typing import Any

from crowdfund_env import Policy, Scenario, Unsupported

from ..folder import AGENT
from ..saved import load_agent
from ..storage import read_document

FOLDER = Path(__file__).parents[1] / "pretrained"


def ppo(scenario: Scenario, **env_options: Any) -> Policy:
    return _trained_on(scenario, "ppo", env_options)


def dqn(scenario: Scenario, **env_options: Any) -> Policy:
    return _trained_on(scenario, "dqn", env_options)


def ppo_general(scenario: Scenario, **env_options: Any) -> Policy:
    return load_agent(FOLDER / "ppo-general", scenario, **env_options)


def _trained_on(scenario: Scenario, algorithm: str, env_options: dict[str, Any]) -> Policy:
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
