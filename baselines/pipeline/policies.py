"""The policies of section 5, and one simple rule. Each is a table of actions by state."""

import numpy as np

from crowdfund_env import Policy
from crowdfund_env.core.types import Info, Ints, Observations
from crowdfund_env.pipeline.dynamics import IDLE
from crowdfund_env.pipeline.scenario import PipelineScenario

from .cutoff import best_rule
from .policy_iteration import StationaryPolicy, best_plan, no_rules
from .state_dependent import best_state_dependent
from .states import States
from .thresholds import Promotion


class TablePolicy(Policy):
    """``reward_rate`` is the policy's exact mean score: profit per unit time, in the long run or discounted."""

    def __init__(self, scenario: PipelineScenario) -> None:
        super().__init__(scenario)
        self._states = States(scenario)
        plan = self._plan(self._states)
        self.reward_rate = plan.rate
        offsets = np.append(self._states.model.first[:-1] - 1, 0)
        self._actions = np.where(plan.work == IDLE, 0, plan.work - offsets)

    def act(self, observation: Observations, info: Info) -> Ints:
        return self._actions[self._states.index(info["projects"])]

    def _plan(self, states: States) -> StationaryPolicy:
        raise NotImplementedError


class OptimalPortfolio(TablePolicy):
    """The best of all policies (section 5.1)."""

    def _plan(self, states: States) -> StationaryPolicy:
        return best_plan(states, no_rules(states))


class StateDependentThresholds(TablePolicy):
    """SDNCP (section 5.2). No policy of the class earns over ``bound``, which a finished search brings to the rate."""

    def _plan(self, states: States) -> StationaryPolicy:
        plan, self.bound, _ = best_state_dependent(states)
        return plan


class FixedThresholds(TablePolicy):
    """FNCP (section 5.3), with the best ``thresholds``, one an experiment."""

    def _plan(self, states: States) -> StationaryPolicy:
        plan, self.thresholds = Promotion(states).best_fixed()
        return plan


class ContinuousPromotion(TablePolicy):
    """CP (section 5.4): no stage rests while it has work."""

    def _plan(self, states: States) -> StationaryPolicy:
        return Promotion(states).continuous()


class CapAndCutoff(TablePolicy):
    """Tests new ideas while fewer than ``cap`` projects are held, and stops those worth under ``cutoff``.

    Every stage works on its best project. Both numbers are the best for the scenario.
    """

    def _plan(self, states: States) -> StationaryPolicy:
        plan, self.cap, self.cutoff = best_rule(states)
        return plan
