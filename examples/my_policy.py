"""A policy of your own. Rank it, or score it on the benchmark, with:

crowdpromo leaderboard --policy examples/my_policy.py:LargestInReach --policy ip
crowdpromo benchmark --policy examples/my_policy.py:LargestInReach --track markets
"""

import numpy as np

from crowdfund_env import Policy, evaluate

PACE = 0.17  # about what a promoted campaign raises in an epoch of the paper's markets


class LargestInReach(Policy):
    """Promote the largest live campaigns that are unfunded but could still make it, and then the richest."""

    def act(self, observation, info):
        market = self.scenario
        goals = np.array([campaign.goal for campaign in market.projects])
        starts = np.array([campaign.start for campaign in market.projects])
        ends = np.array([campaign.end or market.horizon for campaign in market.projects])

        now = info["t"][:, None]  # one row an episode
        shortfall = goals - info["raised"]
        in_reach = (shortfall > 0) & (shortfall < PACE * (ends - now))
        live = (starts <= now) & (now < ends)
        priority = np.where(live, np.where(in_reach, goals, info["raised"] / 1e6), -1)

        ranking = np.argsort(-priority, axis=1, kind="stable")
        slate = ranking.take(range(market.slots), axis=1, mode="clip")  # spare slots repeat the last campaign
        return slate[:, 0] if market.slots == 1 else slate


if __name__ == "__main__":
    mine = evaluate(LargestInReach, "paper-j3-t875")
    index = evaluate("ip", "paper-j3-t875")
    print(mine, index, mine.minus(index), sep="\n")
