"""``Goodwill-v0``, single and vector. ``docs/goodwill.md`` describes the model."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import GoodwillEntities
from .metrics import GoodwillRecorder
from .simulator import GoodwillSimulator

FAMILY = Family(
    simulator=GoodwillSimulator,
    summary="How to share supply among customers whose budgets follow past service",
    reference_policy="myopic",
    recorder=GoodwillRecorder,
    entities=GoodwillEntities,
    deterministic=True,
)


class GoodwillEnv(SingleEnv):
    """Share out supply among customers whose budgets follow past service.

    ## Actions

    A `Box` of m n numbers from 0 to 1, in which entry `j * n + i` offers customer j that share of product i. Offers of
    unwanted products are dropped. A customer's offers then shrink in proportion to fit her budget, and a product's to
    fit its supply.

    ## Observations

    A float32 `Box` has, in this order:

    - each customer's budget;
    - periods left / `horizon`, and periods left / (periods left + 10);
    - each customer's `memory`, or for one with a table, its value at a full budget and quality 0;
    - for each pair, c / (1 + c), where c is what the product's whole supply would cost the customer;
    - for each pair, her utility per unit spent, over that of her best product;
    - where the scenario uses them: every `floor`, every `ceiling`, every `update` table, `discount` and `discount` ^ t.

    `info["budget"]` and `info["t"]` are the exact state. `spent`, `quality` and `sold` describe the last period.

    ## Rewards

    A period pays its revenue, times `discount` ^ t. The episode terminates after `horizon` periods.

    ## Options

    - `scenario="random-n5-gamma70"`: a built-in name, a path, a `GoodwillScenario` or a generator.

    ## Example

    ```python
    import gymnasium as gym

    env = gym.make("crowdfund_env:Goodwill-v0")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    ```
    """

    family = FAMILY


class GoodwillVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``GoodwillEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
