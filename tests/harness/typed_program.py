"""A user's program, which mypy must accept. Each ``type: ignore`` marks a line that it must reject."""

from pathlib import Path

import gymnasium as gym
import numpy as np

from crowdfund_env import Policy, PolicyLike, ScenarioLike, evaluate, exact_value, load_scenario, make_policy, solve
from crowdfund_env.pipeline import PipelineScenario


class Mine(Policy):
    favourite = 1

    def act(self, observation, info):  # type: ignore[no-untyped-def]
        return np.full(len(observation), self.favourite % len(self.scenario.projects))


def gain(policy: PolicyLike, scenario: ScenarioLike) -> float:
    return evaluate(policy, scenario, episodes=10, decision_interval=2).minus(evaluate("ip", scenario, 10)).mean


scenario = load_scenario("paper-tiny")
goal: int = scenario.projects[0].goal
capacity: int = load_scenario(PipelineScenario.load("paper-base")).capacity
items = load_scenario("markdown", env="PerishablePromo-v0").items
indices = make_policy("ip", scenario).index([0, 0, 0], t=3)
favourite: int = make_policy(Mine, scenario).favourite
observation, info = gym.make("CrowdPromo-v0").reset()
action = make_policy("ip").act_one(observation, info)
bound: float = solve(scenario.replace(horizon=9)).upper_bound
values = [exact_value(Mine, scenario), gain(Path("runs/ppo"), None), gain(lambda observation: 0, "paper-tiny")]

evaluate(3)  # type: ignore[arg-type]
evaluate("ip", 3)  # type: ignore[arg-type]
evaluate("ip", episodes="many")  # type: ignore[arg-type]
make_policy(3)  # type: ignore[call-overload]
misspelt = scenario.projects[0].gaol  # type: ignore[attr-defined]
