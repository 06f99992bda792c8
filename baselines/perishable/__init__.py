"""Policies and solvers for ``PerishablePromo-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="PerishablePromo-v0",
    package=__name__,
    policies={
        "none": (".policies:EmptyShelf", "No promotion", "Leaves the shelf empty."),
        "fill-shelf": (".policies:FullShelf", "Fill the shelf", "Fills the shelf in the order that items are listed."),
        "edf-gre": (
            ".policies:EarliestDeadlineFirst",
            "Earliest deadline first, greedy",
            "Fills the shelf from the nearest deadline.",
        ),
        "mpi-gre": (
            ".policies:GreedyIndexPolicy",
            "Marginal productivity index, greedy",
            "Fills the shelf from the highest index.",
        ),
        "mpi-opt": (
            ".policies:KnapsackIndexPolicy",
            "Marginal productivity index, optimal packing",
            "Packs the shelf for the greatest sum of index times volume.",
        ),
        "dp": (".exact:OptimalPolicy", "Dynamic programming", "The exact optimum, where there are few enough items."),
        "tuned-rule": (".tuned:PerishableRule", "Tuned rule", "Shelves what would not sell later anyway."),
    },
    on_request=("tuned-rule",),
    kinds={
        "baseline": ("none",),
        "rule": ("fill-shelf", "edf-gre", "tuned-rule"),
        "index": ("mpi-gre", "mpi-opt"),
        "exact": ("dp",),
    },
    hooks={
        "solve": ".solve:solve",
        "exact_value": ".solve:exact_value",
        "known_value": ".solve:known_value",
        "reproduce": ".reproduce:EXPERIMENTS",
    },
)
