"""``CrowdPlatform-v0``, single and vector. ``docs/platform.md`` describes the model."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import PlatformEntities
from .metrics import PlatformRecorder
from .simulator import PlatformSimulator

FAMILY = Family(
    simulator=PlatformSimulator,
    summary="Whom to promote each day, as campaigns of hidden appeal come and go",
    reference_policy="none",
    recorder=PlatformRecorder,
    entities=PlatformEntities,
)


class PlatformEnv(SingleEnv):
    """Fill the homepage slots each morning, as campaigns of hidden appeal come and go.

    ## Actions

    Each live campaign keeps one row until its deadline. `Discrete(rows + 1)` promotes a row, or with `rows`, none. With
    several slots it is `MultiDiscrete`, and an empty or repeated row wastes its slot.

    A new campaign takes the first empty row. If there is none it never runs, and counts in `info["turned_away"]`. By
    default that happens on fewer than one day in 100,000.

    ## Observations

    A float32 `Box` has 13 to 15 numbers for each row, all 0 if it is empty, then 4 for the platform. An amount x is
    shown as x / (x + h), with h in brackets below. `info` has the amount itself under the same name. A row has:

    - the flags `live`, funded and `promoted_yesterday`;
    - `goal` (the median goal), `age` (20), and `days_left`, which includes today (10);
    - `raised` (its goal) and `backers` (50);
    - `money_yesterday` (2% of its goal) and `backers_yesterday` (3);
    - `recent_money` (8% of its goal) and `recent_backers` (10), which fade by a quarter a day;
    - `days_promoted` (3); under `fatigue`, the share `wear`; and under `pull_forward`, the pledges `borrowed` (10).

    The platform has day / `days`, slots / (slots + 1), 0.5 + 0.5 p / (1 + |p|) for p = `promotion`, and `diversion`.
    `info` also has the day `t`, each row's `campaign` number, and running totals: `ended`, `funded`, `featured` and
    `money`.

    With `observation="entities"`, more global columns tell platforms apart:

    - the keys `additive`, `fatigue` and `pull_forward`;
    - `funded_weight`, which is `funded_bonus` / (that + the median goal), or 1 where only campaigns count;
    - `closing_share`, from which half of owners close the gap, or 1 if none do;
    - as x / (1 + |x|): `drift`, `buzz`, `slack` and `gloom`; the mean campaign's daily `mean_backers`; `herding` in
      mid-run; the first day's `launch_surge`, the last day's `deadline_surge`, and `funded_surge`.

    ## Rewards

    At its deadline a funded campaign pays what its backers pledged, plus any `funded_bonus`. What its owner added to
    close a gap is not paid. Under `objective = "funded"` it pays 1.

    The episode terminates after `days` steps. Live campaigns then run on unpromoted and pay in that step, so that the
    end favours nobody.

    ## Options

    - `scenario="small"`: a built-in name, a path, a `PlatformScenario`, a generator, or a model that `fit` wrote.
    - `reveal=False`: whether `info` adds the hidden `true_appeal`, `true_buzz` and `true_pledge`, and the `final_share`
      of each row's last campaign. Without it, `reseed` draws the hidden state afresh, approximately, from the row.

    ## Example

    ```python
    import gymnasium as gym

    env = gym.make("crowdfund_env:CrowdPlatform-v0")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    ```
    """

    family = FAMILY


class PlatformVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PlatformEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
