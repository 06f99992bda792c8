"""Policies and solvers for ``PerishablePromo-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="PerishablePromo-v0",
    package=__name__,
    policies={
        "none": ".policies:EmptyShelf",
        "edf-gre": ".policies:EarliestDeadlineFirst",
        "mpi-gre": ".policies:GreedyIndexPolicy",
        "mpi-opt": ".policies:KnapsackIndexPolicy",
        "dp": ".exact:OptimalPolicy",
    },
    hooks={"solve": ".reference:solve", "exact_value": ".reference:exact_value", "reproduce": ".reproduce:EXPERIMENTS"},
)
