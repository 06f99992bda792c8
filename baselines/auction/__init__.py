"""Policies, payment rules and the optimum for ``InfoAuction-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="InfoAuction-v0",
    package=__name__,
    policies={
        "optimal": (".policies:OptimalSeller", "Optimal", "The best of all policies, adaptive where that is allowed."),
        "m-opt": (
            ".policies:RevenueMechanism",
            "Revenue-optimal mechanism",
            "Informs the set of bidders that is best for revenue, and sells to the top virtual bid.",
        ),
        "m-eff": (
            ".policies:EfficientMechanism",
            "Efficient mechanism",
            "Informs the set of bidders that is best for welfare, and sells to the top bid.",
        ),
        "ssp": (
            ".policies:SequentialSecondPrice",
            "Sequential second price",
            "The efficient mechanism, with the reserve price that brings the most cash.",
        ),
        "all-access": (
            ".policies:AllAccess",
            "All access",
            "Lets each bidder choose whether to learn, and sells to the top bid over a reserve price.",
        ),
        "full-info": (".policies:FullInformation", "Full information", "Informs everyone, and sells to the top worth."),
        "no-info": (".policies:NoInformation", "No information", "Informs no one, and sells to the top worth."),
        "weitzman": (
            ".policies:Weitzman",
            "Weitzman's search",
            "Informs bidders in order of promise until none beats the best found, and sells to that one.",
        ),
        "tuned-rule": (".tuned:AuctionRule", "Tuned rule", "Lets bidders learn while it is worth their cost."),
    },
    on_request=("tuned-rule",),
    kinds={
        "rule": ("full-info", "no-info", "tuned-rule"),
        "index": ("weitzman",),
        "planning": ("m-opt", "m-eff", "ssp", "all-access"),
        "exact": ("optimal",),
    },
    hooks={
        "solve": ".solve:solve",
        "exact_value": ".base_policies:exact_value",
        "known_value": ".base_policies:exact_value",
        "reproduce": ".reproduce:EXPERIMENTS",
    },
)
