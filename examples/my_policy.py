"""A policy of your own. Rank it with:

crowdpromo leaderboard --policy examples/my_policy.py:LargestInReach --policy ip
"""

import numpy as np

from crowdfund_env import Policy, evaluate


class LargestInReach(Policy):
    """Promote the largest campaign that is unfunded but could still make it, or else the fullest."""

    def act(self, observation, info):
        goals = np.array([project.goal for project in self.scenario.projects])
        shortfall = goals - info["raised"]  # one row an episode
        epochs_left = self.scenario.horizon - info["t"][:, None]
        in_reach = (shortfall > 0) & (shortfall < 0.17 * epochs_left)
        return np.where(in_reach, goals, info["raised"] / 1e6).argmax(axis=1)


if __name__ == "__main__":
    mine, index = evaluate(LargestInReach, "paper-j3-t875"), evaluate("ip", "paper-j3-t875")
    print(mine, index, mine.minus(index), sep="\n")
