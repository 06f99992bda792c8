"""Policies and solvers for ``Pipeline-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="Pipeline-v0",
    package=__name__,
    policies={
        "optimal": (".policies:OptimalPortfolio", "Optimal", "The best of all policies, by policy iteration."),
        "sdncp": (
            ".policies:StateDependentThresholds",
            "State-dependent noncongestive promotion",
            "Moves a project on if the next queues are under limits that follow the state.",
        ),
        "fncp": (
            ".policies:FixedThresholds",
            "Fixed noncongestive promotion",
            "Moves a project on if the next queue is under a fixed limit.",
        ),
        "cp": (".policies:ContinuousPromotion", "Continuous promotion", "Always moves a project on."),
        "cap-cutoff": (
            ".policies:CapAndCutoff",
            "Cap and cut-off",
            "Takes new ideas up to a cap, and stops projects under a cut-off; both are tuned.",
        ),
        "tuned-rule": (".tuned:PipelineRule", "Tuned rule", "Stops weak projects and keeps the queue short."),
    },
    on_request=("tuned-rule",),
    kinds={
        "rule": ("cp", "cap-cutoff", "tuned-rule"),
        "planning": ("sdncp", "fncp"),
        "exact": ("optimal",),
    },
    hooks={
        "solve": ".solve:solve",
        "known_value": ".solve:known_value",
        "exact_value": ".solve:exact_value",
        "reproduce": ".reproduce:EXPERIMENTS",
    },
)
