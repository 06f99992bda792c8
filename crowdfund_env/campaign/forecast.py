"""What campaigns will go on to raise, by playing the env's own days from draws of the belief about them."""

from typing import NamedTuple

import numpy as np

from ..core.compilation.jit import inlined, kernel
from ..core.types import Floats, Ints, Records
from .belief import Belief, PledgeHistories, filter_beliefs, sample_hidden
from .rules import GOAL_NORMALS, Rules, closing_chance, typical_appeal
from .slot_effects import SlotHistory
from .transition import CampaignState, HiddenState, RandomStream, Trajectory, initial_hidden, play_on, share_if_funded

_MEAN_PATHS = 8


class BeliefStates(NamedTuple):
    """The observed states of live campaigns, with a ``BELIEF`` record for each."""

    goal: Floats
    length: Ints
    age: Ints
    raised: Floats
    beliefs: Records

    def take(self, rows: Ints | tuple[Ints, ...]) -> "BeliefStates":
        return BeliefStates(self.goal[rows], self.length[rows], self.age[rows], self.raised[rows], self.beliefs[rows])


class SamplePaths(NamedTuple):
    """Arrays of (campaigns, paths)."""

    raised: Floats  # from backers, by the deadline
    chance: Floats  # of being funded with that much
    if_funded: Floats  # the total that the books would then show, with what its owner adds
    early: Floats  # the money that came while the lift lasted
    pledges: Floats  # to the deadline

    @property
    def payout(self) -> Floats:
        """What the env would pay: backers' money, if the campaign is funded."""
        return self.raised * self.chance

    @property
    def total(self) -> Floats:
        """What the platform's books would show: the same, with what owners add to close a gap."""
        return self.if_funded * self.chance


def sample_paths(
    rules: Records, states: BeliefStates, paths: int, key: np.uint64, lift: Floats | float = 1.0, days: Ints | int = 0
) -> SamplePaths:
    """Play each campaign to its deadline ``paths`` times, in a slot of that ``lift`` for ``days``.

    Calls with one ``key`` share their random numbers, so their differences are paired.
    """
    played = SamplePaths(*np.zeros((len(SamplePaths._fields), len(states.goal), paths)))
    lifts = np.broadcast_to(lift, states.goal.shape).astype(float)
    _play(rules, states, np.uint64(key), lifts, np.broadcast_to(days, states.goal.shape).astype(np.int64), played)
    return played


@inlined
def _draw_hidden(rules: Rules, state: CampaignState, belief: Belief, stream: RandomStream) -> HiddenState:
    """From the belief; or at launch from the env's own law, which is skewed, around what the belief expects."""
    if state.age > 0 or not belief.appeal_variance > 0:
        return sample_hidden(rules, belief, stream)
    hidden = initial_hidden(rules, state.goal, stream)
    return HiddenState(hidden.appeal + (belief.appeal - typical_appeal(rules, state.goal)), hidden.buzz, hidden.pledge)


@kernel(allocates=False)
def _play(
    all_rules: Records, states: BeliefStates, key: np.uint64, lifts: Floats, days: Ints, out: SamplePaths
) -> None:
    rules = all_rules[0]
    count, paths = out.raised.shape
    for j in range(count):
        now = CampaignState(states.goal[j], states.length[j], states.age[j], states.raised[j])
        slots = SlotHistory(states.beliefs[j].wear, states.beliefs[j].borrowed)
        slot_ends = min(now.age + days[j], now.length)
        for path in range(paths):
            stream = RandomStream(key, j * paths + path)
            hidden = _draw_hidden(rules, now, states.beliefs[j], stream)
            early = play_on(rules, Trajectory(now, hidden, slots, 0), stream, slot_ends, lifts[j])
            end = play_on(rules, early, stream, now.length, 1.0)
            share = end.state.raised / now.goal
            out.raised[j, path] = end.state.raised
            out.chance[j, path] = closing_chance(rules, share)
            out.if_funded[j, path] = now.goal * share_if_funded(rules, share, stream)
            out.early[j, path] = early.state.raised - now.raised
            out.pledges[j, path] = end.pledges


def mean_pledges(rules: Records, goal_spread: float, lengths: Ints) -> float:
    """The pledges that the mean campaign gets in its whole run, with ordinary rivals."""
    goals = rules["goal"] * np.exp(goal_spread * GOAL_NORMALS)
    count = len(goals)
    none = np.zeros(count, np.int64)
    pasts = PledgeHistories(goals, np.resize(lengths, count), none, *np.zeros((4, 0)))
    new = BeliefStates(goals, pasts.length, none, np.zeros(count), filter_beliefs(rules, pasts)[0])
    return max(float(sample_paths(rules, new, _MEAN_PATHS, np.uint64(0)).pledges.mean()), 1e-3)
