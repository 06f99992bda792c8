"""The agents that ship for the benchmark's tracks beyond crowdfunding. Each ``agent.json`` holds its command."""

from pathlib import Path

from crowdfund_env import Policy
from crowdfund_env.core.scenarios.base import BaseScenario

from . import TRACKS
from .saved import load_agent

FOLDER = Path(__file__).with_name("pretrained")


def ppo(scenario: BaseScenario, **env_options: object) -> Policy:
    """Raises ``Unsupported`` for a scenario of other sizes than the track's."""
    return load_agent(FOLDER / f"ppo-{TRACKS[scenario.env_id]}", scenario, **env_options)
