"""``Assortment-v0``, single and vector. ``docs/assortment.md`` describes the model."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import AssortmentEntities
from .metrics import AssortmentRecorder
from .simulator import AssortmentSimulator

FAMILY = Family(
    simulator=AssortmentSimulator,
    summary="Which products to show each customer while stock lasts",
    reference_policy="eib",
    recorder=AssortmentRecorder,
    entities=AssortmentEntities,
)


class AssortmentEnv(SingleEnv):
    """Choose which products to show each customer while stock lasts.

    ## Actions

    `MultiBinary(n)` marks the products to show. With `max_shown = C`, only the first C that are marked are shown. A
    sold-out product takes a place, and a customer who picks it leaves.

    ## Observations

    A float32 `Box` has 4 numbers a product, 2 a type of customer, and 3 for the shop. It is Markov, and holds nothing
    of a hidden horizon. H is the most customers possible, and E the number expected from this one on.

    - A product has: its share of stock left, stock / (stock + E / n), price / the highest, and v / (1 + v) for its
      weight v to the waiting customer.
    - A type has: 1 if it is the waiting customer's, and its chance of coming next, or with `in_order` its arrivals / H.
    - The shop has: t / H, E / H, and the most products shown / n.

    `info` has `t`, the waiting customer's `type`, the `stock`, those `arrived` of each type, and what the last customer
    was `shown` and her `choice`, which is n for none.

    ## Rewards

    A sale pays its price, and stock left over is worth nothing. The episode terminates after the last customer.

    ## Options

    - `scenario="small"`: a built-in name, a path, an `AssortmentScenario` or a generator.

    ## Example

    ```python
    import gymnasium as gym

    env = gym.make("crowdfund_env:Assortment-v0")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    ```
    """

    family = FAMILY


class AssortmentVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``AssortmentEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
