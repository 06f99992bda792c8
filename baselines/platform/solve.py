"""The ``solve`` hook, which can only say why there is no answer."""

from crowdfund_env import Solution, Unsupported
from crowdfund_env.platform import PlatformScenario


def solve(scenario: PlatformScenario) -> Solution:
    raise Unsupported("none is known for a platform; `clairvoyant` shows what knowing each campaign's appeal is worth")
