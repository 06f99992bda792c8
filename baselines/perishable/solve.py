"""The reference value: the exact optimum where it fits, and the Lagrangian bound otherwise."""

import numpy as np

from crowdfund_env import Policy, Solution, Unsupported
from crowdfund_env.core.actions import ActionChecker
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Flags, Ints
from crowdfund_env.perishable import PerishableScenario
from crowdfund_env.perishable.simulator import PerishableSimulator

from .bound import lagrangian_bound
from .exact import StateSpace


def solve(scenario: PerishableScenario) -> Solution:
    try:
        space = StateSpace(scenario)
    except Unsupported as reason:
        method = "Lagrangian bound, with a price of space for each period"
        return Solution(None, lagrangian_bound(scenario), method, {"not_exact_because": str(reason)})
    optimum = space.optimum()[0]
    details = {"states": int(space.starts[-1]), "lagrangian_bound": lagrangian_bound(scenario)}
    return Solution(optimum, optimum, "backward induction over the sets of unsold items", details)


def exact_value(policy: Policy, scenario: PerishableScenario) -> float:
    """Show the policy every state, and let the env say what its action puts on the shelf."""

    def choose(t: Ints, left: Ints) -> Flags:
        simulator, running = PerishableSimulator(scenario, len(t)), np.ones(len(t), np.bool_)
        simulator.t[:], simulator.left[:], simulator.worth[:] = t, left, scenario.discount**t
        info = {"t": t, "left": left, "running": running, "action_mask": simulator.action_masks()}
        checker, answers = ActionChecker(simulator.action_space), []
        for seed in range(2):
            policy.reset(episode_seeds(seed, 0, len(t), "exact"))
            answers.append(checker.batch(policy.act(simulator.observe(), info), len(t)).copy())
        if not np.array_equal(answers[0], answers[1]):
            raise Unsupported("this policy does not act on the state alone; use evaluate")
        simulator.advance(answers[0], ~running)
        return simulator.promoted

    return StateSpace(scenario).value(choose)
