"""``PricePath-v0``, single and vector. ``docs/pricing.md`` describes the model."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import PricingEntities
from .metrics import PricingRecorder
from .simulator import PricingSimulator

FAMILY = Family(
    simulator=PricingSimulator,
    summary="Which price to post at each date, for buyers who lose interest at different rates",
    reference_policy="mechanism",
    score="profit",
    recorder=PricingRecorder,
    entities=PricingEntities,
    deterministic=True,
)


class PricePathEnv(SingleEnv):
    """Post a price for each date, to buyers who lose interest at different rates.

    ## Actions

    `Discrete(levels + 1)`: action a posts the price a x `values.high` / `levels`. No one buys at the highest.

    ## Observations

    A float32 `Box` has `types` numbers each for: the value at the date to be priced, the decay in a period, the surplus
    from the offer held, and the seller's margin on it. Then come the share of periods left, the cost of a unit sold at
    this date, and the holding cost of a period. An amount x is shown as x / (1 + |x|).

    `info` has the exact state: `t`, the `prices` so far, and the period of the offer `held` by each type, or -1.

    ## Rewards

    A step pays the change in the mean margin over all types, which is negative if a low price draws buyers from a
    higher one. The return is the mean profit from a buyer. The episode terminates after `periods` steps.

    ## Options

    - `scenario="paper"`: a built-in name, a path, a `PricingScenario` or a generator.

    ## Example

    ```python
    import gymnasium as gym

    env = gym.make("crowdfund_env:PricePath-v0")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    ```
    """

    family = FAMILY


class PricePathVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PricePathEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
