"""The agent that ships for ``CrowdPlatform-v0``. Its ``agent.json`` holds the command that made it."""

from pathlib import Path

from crowdfund_env import Policy
from crowdfund_env.platform import PlatformScenario

from ..saved import load_agent

FOLDER = Path(__file__).parents[1] / "pretrained" / "ppo-general-platform"


def ppo_general(scenario: PlatformScenario) -> Policy:
    return load_agent(FOLDER, scenario)
