"""The reference value: the exact optimum where it fits, and the Lagrangian bound otherwise."""

import numpy as np

from crowdfund_env import Policy, Solution, Unsupported
from crowdfund_env.core.actions import ActionChecker
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Flags, Ints
from crowdfund_env.perishable import PerishableScenario
from crowdfund_env.perishable.simulator import PerishableSimulator

from .bound import lagrangian_bound
from .exact import OptimalPolicy, StateSpace
from .policies import ShelfPolicy

_QUICK_STATES = 100_000  # a policy's value then takes under a second


def solve(scenario: PerishableScenario) -> Solution:
    try:
        space = StateSpace(scenario)
    except Unsupported as reason:
        method = "Lagrangian bound, with a price of space for each period"
        return Solution(None, lagrangian_bound(scenario), method, {"not_exact_because": str(reason)})
    optimum = space.optimum()[0]
    details = {"states": int(space.starts[-1]), "lagrangian_bound": lagrangian_bound(scenario)}
    return Solution(optimum, optimum, "backward induction over the sets of unsold items", details)


def known_value(policy: Policy, scenario: PerishableScenario) -> float | None:
    """A built-in policy's exact value, where that is quick."""
    if isinstance(policy, OptimalPolicy):
        return policy.value
    space = StateSpace(scenario)
    return space.value(policy.choose) if isinstance(policy, ShelfPolicy) and space.starts[-1] <= _QUICK_STATES else None


def exact_value(policy: Policy, scenario: PerishableScenario) -> float:
    """Show the policy every state, and let the env say what its action puts on the shelf."""

    def choose(t: Ints, left: Ints) -> Flags:
        simulator = PerishableSimulator(scenario, len(t))
        simulator.t[:] = t
        simulator.left[:] = left
        simulator.worth[:] = scenario.discount**t
        running = np.ones(len(t), np.bool_)
        info = {"t": t, "left": left, "running": running, "action_mask": simulator.action_masks()}
        checker = ActionChecker(simulator.action_space)
        answers = []
        for seed in range(2):
            policy.reset(episode_seeds(seed, 0, len(t), "exact"))
            answers.append(checker.batch(policy.act(simulator.observe(), info), len(t)).copy())
        if not np.array_equal(answers[0], answers[1]):
            raise Unsupported("this policy does not act on the state alone; use evaluate")
        simulator.advance(answers[0], ~running)
        return simulator.promoted

    return StateSpace(scenario).value(choose)
