"""``PerishablePromo-v0``, single and vector. ``docs/perishable.md`` describes the model."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import PerishableEntities
from .metrics import PerishableRecorder
from .simulator import PerishableSimulator

FAMILY = Family(
    simulator=PerishableSimulator,
    summary="Which perishable items fill a promotion shelf",
    reference_policy="mpi-opt",
    recorder=PerishableRecorder,
    entities=PerishableEntities,
)


class PerishableEnv(SingleEnv):
    """Choose which perishable items fill a promotion shelf.

    ## Actions

    `MultiBinary(K)` asks for items to go on the shelf. Requests are granted in item order, and one for an item that is
    gone, or does not fit, is skipped.

    ## Observations

    A float32 `Box` has 8 numbers for each item, all 0 once it is gone, then 5 for the shelf. It is Markov. T is the
    last deadline, and M the largest revenue or disposal cost.

    - An item has: 1, periods left / T, `revenue` / M, `volume` / `capacity` up to 2, `sale_chance`, `promoted_chance`,
      `discount` x `salvage` x `revenue` / M, and `markdown` / M.
    - The shelf has: t / T, `discount` ^ t, `discount`, r / (r + M) for the cost r of a full shelf, and 1 / T.

    `info` has `t`, and for each item the periods `left` (0 once it is gone), `sold`, and whether it was `promoted`.

    ## Rewards

    An item that sells pays its `revenue`, less its `markdown` if it was on the shelf. One that perishes pays `discount`
    x `salvage` x `revenue`. Each unit of volume on the shelf costs `shelf_cost`. Period t's sum is multiplied by
    `discount` ^ t, so train with `gamma=1`. The episode terminates when every item is gone.

    ## Options

    - `scenario="paper-i8-t20"`: a built-in name, a path, a `PerishableScenario` or a generator.

    ## Example

    ```python
    import gymnasium as gym

    env = gym.make("crowdfund_env:PerishablePromo-v0")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    ```
    """

    family = FAMILY


class PerishableVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PerishableEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
