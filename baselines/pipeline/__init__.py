"""Policies and solvers for ``Pipeline-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="Pipeline-v0",
    package=__name__,
    policies={
        "optimal": ".policies:Optimal",
        "sdncp": ".policies:StateDependentThresholds",
        "fncp": ".policies:FixedThresholds",
        "cp": ".policies:ContinuousPromotion",
    },
    hooks={"solve": ".reference:solve", "reproduce": ".experiments:EXPERIMENTS"},
)
