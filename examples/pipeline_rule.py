"""A short rule of your own for two-stage pipelines. It does well where the test is the slow stage.

crowdpromo benchmark --track pipeline --policy examples/pipeline_rule.py:OneInHand
"""

import numpy as np

from crowdfund_env import Policy

TEST_PASSED = 1  # actions that name a category
STOP_FAILED = 2


class OneInHand(Policy):
    """Screen ideas until one has passed, and test that one. Stop those that fail the screening, and launch the rest."""

    def act(self, observation, info):
        projects = info["projects"]
        screen = projects[:, 0] == 0
        test = np.full(len(projects), TEST_PASSED)
        launch = 1 + (projects[:, 2:] > 0).argmax(axis=1)
        stop = np.full(len(projects), STOP_FAILED)
        return np.column_stack([screen, test, launch, stop])
