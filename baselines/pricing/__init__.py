"""Policies and the optimum for ``PricePath-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="PricePath-v0",
    package=__name__,
    policies={
        "optimal": (
            ".policies:OptimalPrices",
            "Optimal",
            "The best price list, by dynamic programming along the types.",
        ),
        "mechanism": (
            ".policies:MechanismPrices",
            "Optimal mechanism",
            "The best prices for continuous types and time, rounded down to the grid.",
        ),
        "greedy": (".policies:GreedyPrices", "Greedy", "Posts the price that adds the most profit now."),
        "fixed": (".policies:FixedPrice", "Fixed price", "Posts the best single price at every date."),
        "tuned-rule": (".tuned:PricingRule", "Tuned rule", "Follows the highest value down."),
    },
    on_request=("tuned-rule",),
    kinds={
        "rule": ("greedy", "fixed", "tuned-rule"),
        "planning": ("mechanism",),
        "exact": ("optimal",),
    },
    hooks={"solve": ".solve:solve", "reproduce": ".reproduce:EXPERIMENTS"},
)
