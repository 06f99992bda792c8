"""``Pipeline-v0``, single and vector. ``docs/pipeline.md`` describes the model."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import PipelineEntities
from .metrics import PipelineRecorder
from .simulator import PipelineSimulator

FAMILY = Family(
    simulator=PipelineSimulator,
    summary="Which development projects to test, launch or stop",
    reference_policy="cp",
    score="reward rate",
    recorder=PipelineRecorder,
    entities=PipelineEntities,
)


class PipelineEnv(SingleEnv):
    """Choose which development projects to test, launch or stop.

    ## Actions

    `MultiDiscrete`, by default `[2, 3, 5, 7]`. The first entry tests a new idea. Each later stage, the launch included,
    has an entry that works on the k-th category that waits for it. The last stops a project of category k.

    0 is idle. So is an empty category, a new idea at full `capacity`, and a stop at `stop_rate = 0`. A lone project
    that is both worked on and stopped is worked on. If all is idle, the step waits at the sum of the stages' rates.

    ## Observations

    A float32 `Box` has, in this order, where R is the highest expected reward of a category:

    - each category's projects / `capacity`; 1 for each that has any; and all projects / `capacity`;
    - each category's expected reward / R, and each stage's share of the sum of rates;
    - c / (c + R) for each experiment's cost, and for a full pipeline's holding cost / the sum of rates;
    - with a `discount_rate` a: a / (a + the sum of rates), and exp(-a t).

    `info["projects"]` and `info["time"]` are the exact state. `profit`, `launched` and `stopped` count from the end of
    the warm-up.

    ## Rewards

    A step costs the holding for its time, and any experiment that it finishes. A launch earns the project's expected
    reward. The episode is truncated at time `warmup + duration`, and never terminates.

    The score is not the return, but the profit after `warmup` over `duration`, which estimates the long-run rate. A
    policy that reads the clock in `info` could stock up and sell off, for a gain that shrinks as 1 / `duration`.

    With `random_end` there is no warm-up, and the episode ends at an exponential time with the mean `duration`. The
    clock then tells nothing, and the optimum is that of a discount rate of 1 / `duration`.

    With a `discount_rate` a, rewards are discounted by exp(-a t), and there is no warm-up. The score is a times the
    return, which is still a rate, and the episode is truncated once money is worth a millionth.

    ## Options

    - `scenario="paper-base"`: a built-in name, a path, a `PipelineScenario` or a generator.
    - `uniformized=False`: whether idle stages' clocks also end a step. Every step but a stop then has one mean length,
      so an agent that discounts by the step discounts time. A policy of the state earns the same either way.

    ## Example

    ```python
    import gymnasium as gym

    env = gym.make("crowdfund_env:Pipeline-v0")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    ```
    """

    family = FAMILY


class PipelineVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PipelineEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
