"""What campaigns will go on to raise, by playing the env's own days from draws of the belief about them."""

from typing import NamedTuple

import numpy as np

from ..core.compilation.jit import inlined, kernel
from ..core.types import Floats, Ints, Records
from .belief import PledgeHistories, filter_beliefs, imagine
from .day import GOAL_DEVIATIONS, NORMALS, CampaignState, Hidden, Luck, newborn, play_until, share_if_funded
from .rules import Rules, closing_chance, typical_appeal

_MEAN_PATHS = 8


class BeliefStates(NamedTuple):
    """Live campaigns as they stand, with a ``BELIEF`` record for each."""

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
    rules: Records, morning: BeliefStates, paths: int, key: np.uint64, lift: Floats | float = 1.0, days: Ints | int = 0
) -> SamplePaths:
    """Play each campaign to its deadline ``paths`` times, with its weight multiplied by ``lift`` for ``days``.

    Calls with one ``key`` meet the same luck, so their differences are paired.
    """
    played = SamplePaths(*np.zeros((len(SamplePaths._fields), len(morning.goal), paths)))
    lifts = np.broadcast_to(lift, morning.goal.shape).astype(float)
    _play(rules, morning, np.uint64(key), lifts, np.broadcast_to(days, morning.goal.shape).astype(np.int64), played)
    return played


@inlined
def _at_launch(rules: Rules, morning: BeliefStates, j: int, luck: Luck) -> Hidden:
    """The env's own law, which is skewed, around what the belief expects."""
    hidden = newborn(rules, morning.goal[j], luck)
    shift = morning.beliefs[j].appeal - typical_appeal(rules, morning.goal[j])
    return Hidden(hidden.appeal + shift, hidden.buzz, hidden.pledge)


@kernel(allocates=False)
def _play(
    all_rules: Records, morning: BeliefStates, key: np.uint64, lifts: Floats, days: Ints, out: SamplePaths
) -> None:
    rules = all_rules[0]
    count, paths = out.raised.shape
    for j in range(count):
        now = CampaignState(morning.goal[j], morning.length[j], morning.age[j], morning.raised[j])
        is_unseen = now.age == 0 and morning.beliefs[j].appeal_variance > 0
        for path in range(paths):
            luck = Luck(key, j * paths + path)
            hidden = _at_launch(rules, morning, j, luck) if is_unseen else imagine(rules, morning.beliefs[j], luck)
            after, hidden, first = play_until(rules, now, hidden, luck, min(now.age + days[j], now.length), lifts[j])
            end, _, rest = play_until(rules, after, hidden, luck, now.length, 1.0)
            out.raised[j, path] = end.raised
            out.chance[j, path] = closing_chance(rules, end.raised / end.goal)
            out.if_funded[j, path] = end.goal * share_if_funded(rules, end.raised / end.goal, luck)
            out.early[j, path] = after.raised - now.raised
            out.pledges[j, path] = first + rest


def mean_pledges(rules: Records, goal_spread: float, lengths: Ints) -> float:
    """The pledges that the mean campaign gets in its whole run, with ordinary rivals."""
    goals = rules["goal"] * np.exp(goal_spread * NORMALS.clip(-GOAL_DEVIATIONS, GOAL_DEVIATIONS))
    count = len(goals)
    none = np.zeros(count, np.int64)
    pasts = PledgeHistories(goals, np.resize(lengths, count), none, *np.zeros((4, 0)))
    new = BeliefStates(goals, pasts.length, none, np.zeros(count), filter_beliefs(rules, pasts)[0])
    return max(float(sample_paths(rules, new, _MEAN_PATHS, np.uint64(0)).pledges.mean()), 1e-3)
