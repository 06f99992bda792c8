"""``InfoAuction-v0``, single and vector. ``docs/auction.md`` describes the model."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import AuctionEntities
from .metrics import AuctionRecorder
from .simulator import AuctionSimulator

FAMILY = Family(
    simulator=AuctionSimulator,
    summary="Which bidders may pay to learn an item's value, and which of them wins it",
    reference_policy="m-opt",
    score="surplus",
    recorder=AuctionRecorder,
    entities=AuctionEntities,
)


class InfoAuctionEnv(SingleEnv):
    """Choose which bidders may pay to learn an item's value, and which of them wins it.

    ## Actions

    `Discrete(2n + 2)`: i grants bidder i access, and n + i sells to her, counting any signal that has yet to show. 2n
    calls for final bids, which shows the signals and closes the grants. 2n + 1 keeps the item. So does a second grant,
    a grant or call after the call, or with `entry` a sale to the uninformed.

    ## Observations

    A float32 `Box` has n numbers each for the bids, worths, costs, spreads and grants, then one for the call. An amount
    x is shown as x / (1 + |x|), so a flag is 0 or 0.5.

    `info` has the exact state: the first `values`, `bids`, `worths`, `granted`, `called`, `winner` (or -1) and `t`. A
    signal is drawn only when it shows, so nothing gives one away.

    ## Rewards

    A grant costs the bidder's cost, and a sale pays her worth. The episode terminates when the item is sold or kept.
    Under the objective `"welfare"`, her worth is her value v plus her signal. Under `"revenue"` it is her virtual
    value, which is less by (1 - F(v)) / f(v).

    Virtual surplus is not an episode's cash. Its mean is the seller's mean cash only under a truthful rule that leaves
    the lowest bidder nothing (Lemma 2.5.2). Payments are not the reward, as a learner would just charge the bids.

    ## Options

    - `scenario="search-n6"`: a built-in name, a path, an `AuctionScenario` or a generator.

    ## Example

    ```python
    import gymnasium as gym

    env = gym.make("crowdfund_env:InfoAuction-v0")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    ```
    """

    family = FAMILY


class InfoAuctionVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``InfoAuctionEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
