"""Index policies, which rank by what a day in a slot adds to a campaign's value, net of what its rivals lose."""

import math
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from crowdfund_env.campaign.belief import CERTAIN, Belief, log_pledge_variance
from crowdfund_env.campaign.belief_tracking import BeliefTracker, revealed_beliefs
from crowdfund_env.campaign.forecast import BeliefStates
from crowdfund_env.campaign.rules import Rules
from crowdfund_env.campaign.slot_effects import next_wear, only_multiplies, slot_effect
from crowdfund_env.campaign.transition import CampaignState
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Info, Keys, Records
from crowdfund_env.platform import PlatformScenario, RankingPolicy

from ..value_table import Day, Subproblem, ValueTables, day_terms, slot_ratio, tabulate, tomorrows_table, value_tomorrow

# In standard deviations. They are kept close, as a normal belief overrates the chance of a hit.
_NODES = np.array([-1.0, 0.0, 1.0])
# A pledge lost costs a rival less than the mean pledge of a whole promotion brings. Chosen on 2013 and 2014.
_LOSS_OVER_GAIN = 0.7
# History cannot show how far owners' slack and the closing of gaps follow a promoted share, so `belief-index` counts
# on neither in full. Each factor moves from the first to the second as campaigns count for more than money; that of
# slack does so too as a slot becomes additive. All were chosen on the simulator and Catarse's 2013 and 2014.
_SLACK_FACTORS = (0.5, 0.15)
_CLOSING_FACTORS = (2.5, 1.5)
# What a later day's promotion is taken to cost the rivals, as a share of the money that it diverts. Chosen likewise.
_DIVERSION_COST = 0.6
# The campaigns that the mean campaign's pledges would fund if spread at the margin. It matters little.
_FUNDED_PER_CAMPAIGN = 0.5
# The tables take a campaign's pace as known and a later slot as sure, so they put promotion off too readily.
# `model-index` makes later slots dearer, and favours the urgent and the rested. Chosen on training platforms.
_LATER_PRICE_FACTOR = 2.5
_LATER_DIVERSION_FACTOR = 2.0
_URGENCY_POWER = 0.2
_REST_POWER = 0.5


class OwnGains(NamedTuple):
    """Arrays of (episodes, rows), with no rivals in the way. Gains are in the objective's unit."""

    slot: Floats  # from a day in one
    multiplied: Floats  # from a day's own pledges times exp(promotion), which shows what dilution costs it
    pledges: Floats  # expected today without promotion
    extra: Floats  # that a slot adds


def net_gains(own: OwnGains, promotion: float, diversion: float) -> Floats:
    """Charge each campaign for the pledges that it takes from the others, at what a pledge is worth to them."""
    today = np.cumsum(own.pledges, axis=1)[:, -1:]  # summed in order, so that empty rows cannot change a digit
    value_to_all = np.cumsum(own.multiplied, axis=1)[:, -1:] / (math.expm1(promotion) or 1.0)
    share_lost = diversion * own.extra / (today + diversion * own.extra + 1e-12)
    kept = own.slot * (1 - share_lost)
    return kept - share_lost * value_to_all * _LOSS_OVER_GAIN


def own_gains(all_rules: Records, values: ValueTables, states: BeliefStates) -> OwnGains:
    """``states`` holds arrays of (episodes, rows). Rows whose ``length`` is 0 are empty."""
    out = OwnGains(*np.zeros((len(OwnGains._fields), *states.goal.shape)))
    _fill_gains(all_rules, values, states, out)
    return out


@kernel(allocates=False)
def _fill_gains(all_rules: Records, values: ValueTables, states: BeliefStates, out: OwnGains) -> None:
    episodes, rows = states.goal.shape
    for i in range(episodes):
        for j in range(rows):
            if states.length[i, j] > 0:
                now = CampaignState(states.goal[i, j], states.length[i, j], states.age[i, j], states.raised[i, j])
                gain = _own_gain(all_rules[0], values, now, states.beliefs[i, j])
                out.slot[i, j], out.multiplied[i, j], out.pledges[i, j], out.extra[i, j] = gain


@kernel(allocates=False)
def _own_gain(rules: Rules, values: ValueTables, now: CampaignState, belief: Belief) -> tuple[float, ...]:
    """One entry of each of ``OwnGains``: the mean over three paces that the belief allows."""
    tables = values.tables[tomorrows_table(values, now, belief.pledge)]
    share = now.raised / now.goal
    share = max(share - belief.borrowed * belief.pledge / now.goal, 1.0 if share >= 1 else 0.0)
    terms = day_terms(rules, now.age, now.length, share)
    rested = next_wear(rules, belief.wear, False)
    worn = next_wear(rules, belief.wear, True)
    lift = math.exp(rules.promotion)
    effect = slot_effect(rules, lift, belief.wear, rules.mean_weight)
    per_pledge = belief.pledge / now.goal
    log_variance = log_pledge_variance(rules, belief)
    deviation = math.sqrt(max(belief.appeal_variance, 0.0) + log_variance)
    shared = belief.covariance / (deviation + 1e-9)
    buzz_variance = max(belief.buzz_variance - shared**2, 0.0)
    buzz_noise = math.expm1(buzz_variance)
    middle = belief.appeal + math.log(per_pledge) - log_variance / 2
    slot = multiplied = pledges = extra = 0.0
    for node in _NODES:
        pace = middle + deviation * node
        gain = math.exp(pace + belief.buzz + shared * node + buzz_variance / 2) * terms.surge
        count = gain * terms.crowd / per_pledge
        count_noise = (1 + rules.pledge_variance) / (count + 1e-12)
        ratio, own_part = slot_ratio(rules, effect, count)
        promoted = Day(gain * ratio, buzz_noise * own_part**2 + count_noise / ratio)
        at_rest = value_tomorrow(rules, tables, rested, terms, pace, Day(gain, buzz_noise + count_noise))
        slot += value_tomorrow(rules, tables, worn, terms, pace, promoted) - at_rest
        if only_multiplies(rules):
            multiplied = slot
        else:
            lifted = Day(gain * lift, buzz_noise + count_noise / lift)
            multiplied += value_tomorrow(rules, tables, rested, terms, pace, lifted) - at_rest
        pledges += count
        extra += count * (ratio - 1)
    unit = (rules.per_money * now.goal + rules.per_funded) / len(_NODES)
    return slot * unit, multiplied * unit, pledges / len(_NODES), extra / len(_NODES)


def _discount(rules: Records) -> None:
    count_part = rules["per_funded"] / (rules["per_funded"] + rules["per_money"] * rules["goal"])
    rules["slack"] *= np.interp(np.maximum(count_part, rules["additive"]), (0, 1), _SLACK_FACTORS)
    rules["closing_width"] *= np.interp(count_part, (0, 1), _CLOSING_FACTORS)


class BeliefIndex(RankingPolicy):
    """Keeps a belief about each campaign, and ranks by what a day's promotion adds to the platform's objective.

    It expects each campaign to be promoted again whenever that is worth a slot's price. So it starts a rescue that
    takes several days, and puts off one that can wait. It plans for the scenario's effects too: it rests a worn
    campaign, and does not count pledges that only come earlier.
    A slot stays empty if no campaign would gain more than its rivals lose.
    """

    _is_cautious = True

    def __init__(self, scenario: PlatformScenario) -> None:
        super().__init__(scenario)
        self._rules = scenario.rules()
        if self._is_cautious:
            _discount(self._rules)
        self._values = tabulate(self._rules, max(scenario.launches.lengths), self._subproblem())
        self._tracker = BeliefTracker(self._rules)

    def reset(self, keys: Keys) -> None:
        self._tracker = BeliefTracker(self._rules)

    def score(self, info: Info) -> Floats:
        gains = self.gains(self._belief_states(info))
        return np.where(gains > 0, gains, -np.inf)

    def gains(self, states: BeliefStates) -> Floats:
        """What promoting each campaign alone today adds to the objective, from arrays of ([episodes,] rows)."""
        scenario = self.scenario
        own = self._own_gains(BeliefStates(*map(np.atleast_2d, states)))
        return net_gains(own, scenario.promotion, scenario.diversion).reshape(states.goal.shape)

    def _subproblem(self) -> Subproblem:
        """A slot's price is what a slot adds to the mean campaign's day."""
        scenario = self.scenario
        if scenario.promotion <= 0:
            return Subproblem(all_or_nothing=True)
        price = self._rules["mean_weight"].item() * math.expm1(scenario.promotion) * (1 - scenario.pull_forward)
        return Subproblem(
            all_or_nothing=True,
            slot_price=price,
            diversion_cost=_DIVERSION_COST * scenario.diversion,
            funded_per_pledge=_FUNDED_PER_CAMPAIGN / scenario.launches.backers,
        )

    def _belief_states(self, info: Info) -> BeliefStates:
        return self._tracker.update(info)

    def _own_gains(self, states: BeliefStates) -> OwnGains:
        if (longest := int(states.length.max(initial=0))) > self._values.longest:
            self._values = tabulate(self._rules, longest, self._subproblem())
        return own_gains(self._rules, self._values, states)


class ModelIndex(BeliefIndex):
    """The same index, tuned for the simulator and not for real history. It takes all of the scenario's keys as true."""

    _is_cautious = False

    def score(self, info: Info) -> Floats:
        rest = 1 - info["wear"] if "wear" in info else 1.0
        return super().score(info) * rest**_REST_POWER / np.maximum(info["days_left"], 1) ** _URGENCY_POWER

    def _subproblem(self) -> Subproblem:
        usual = super()._subproblem()
        return usual._replace(
            slot_price=_LATER_PRICE_FACTOR * usual.slot_price,
            diversion_cost=_LATER_DIVERSION_FACTOR * usual.diversion_cost,
        )


class Clairvoyant(BeliefIndex):
    """The index on true keys and each campaign's true appeal. It does not know tomorrow's draws, and is not a bound."""

    _is_cautious = False
    env_options = MappingProxyType({"reveal": True})

    def _belief_states(self, info: Info) -> BeliefStates:
        return revealed_beliefs(info)


class EstimatedIndex(BeliefIndex):
    """The Whittle index of Wang, Li and Li (2025), equation (10), taking the estimated appeal as true.

    As there, it is what one more step in the slot adds to a campaign that has no rivals and keeps what it raises.
    """

    _is_cautious = False

    def __init__(self, scenario: PlatformScenario) -> None:
        super().__init__(scenario.replace(objective="money", funded_bonus=0))
        self.scenario = scenario

    def score(self, info: Info) -> Floats:
        states = self._belief_states(info)
        beliefs = states.beliefs.copy()
        for name in ("appeal_variance", "buzz_variance", "covariance"):
            beliefs[name] = 0
        beliefs["pledge_weight"] = CERTAIN
        return self._own_gains(states._replace(beliefs=beliefs)).slot

    def _subproblem(self) -> Subproblem:
        return Subproblem(all_or_nothing=False)
