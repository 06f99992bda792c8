"""Policies and bounds for ``Goodwill-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="Goodwill-v0",
    package=__name__,
    policies={
        "offer-all": (".policies:OfferAll", "Offer all", "Offers every product to every customer."),
        "myopic": (".policies:MyopicAllocation", "Myopic", "Earns the most that it can this period."),
        "lookahead": (".policies:Lookahead", "Lookahead", "Plans for this period and the next together."),
        "modified-price": (
            ".policies:ModifiedPrice",
            "Modified prices",
            "Is myopic at prices raised by a tuned share of the customer's utility.",
        ),
        "depletion": (
            ".policies:Depletion",
            "Depletion",
            "Starves the budgets, then satisfies them all at once for the last period.",
        ),
        "planner": (".policies:BestPlan", "Planner", "Plays the best plan for all periods that a search finds."),
        "tuned-rule": (".tuned:GoodwillRule", "Tuned rule", "Serves high prices and small budgets first."),
    },
    on_request=("tuned-rule",),
    kinds={
        "rule": ("offer-all", "myopic", "depletion", "tuned-rule"),
        "planning": ("lookahead", "modified-price", "planner"),
    },
    hooks={"solve": ".solve:solve", "reproduce": ".reproduce:EXPERIMENTS"},
)
