"""Policies and bounds for ``Assortment-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="Assortment-v0",
    package=__name__,
    policies={
        "all-in-stock": (
            ".policies.all_in_stock:AllInStock",
            "All in stock",
            "Shows everything that has not sold out.",
        ),
        "myopic": (
            ".policies.balancing:MyopicAssortments",
            "Myopic",
            "Shows the best set for this customer, of what is in stock.",
        ),
        "lib": (
            ".policies.balancing:LinearBalancing",
            "Linear inventory balancing",
            "Discounts each price by the share of its stock that is left.",
        ),
        "eib": (
            ".policies.balancing:ExponentialBalancing",
            "Exponential inventory balancing",
            "Discounts each price ever faster as its stock runs low.",
        ),
        "lib-learn": (
            ".policies.learning:LinearLearner",
            "Linear balancing, learning",
            "Linear balancing, on tastes learned during the episode.",
        ),
        "eib-learn": (
            ".policies.learning:ExponentialLearner",
            "Exponential balancing, learning",
            "Exponential balancing, on tastes learned during the episode.",
        ),
        "lib-single": (
            ".policies.balancing:LinearSingleType",
            "Linear balancing, single type",
            "Linear balancing that takes all customers for one average type.",
        ),
        "eib-single": (
            ".policies.balancing:ExponentialSingleType",
            "Exponential balancing, single type",
            "Exponential balancing that takes all customers for one average type.",
        ),
        "bid-price": (
            ".policies.bid_price:BidPrice",
            "Bid prices",
            "Prices the stock from the first customers, then sells for the most above those prices.",
        ),
        "lpo": (
            ".policies.planning:OneShot",
            "Linear program, one shot",
            "Follows one plan made for the expected customers.",
        ),
        "alpo": (
            ".policies.planning:AdaptiveOneShot",
            "Adaptive linear program, one shot",
            "Follows that one plan, less what has sold out.",
        ),
        "lpr": (
            ".policies.planning:Resolving",
            "Linear program, resolved",
            "Plans again at intervals for the stock that is left.",
        ),
        "hybrid": (
            ".policies.planning:Hybrid",
            "Hybrid",
            "Follows the resolved plan, unless exponential balancing is far better.",
        ),
        "dp": (".exact:OptimalAssortments", "Dynamic programming", "The exact optimum, where stock is small."),
        "tuned-rule": (
            ".policies.tuned:AssortmentRule",
            "Tuned rule",
            "Shows the best prices, discounted for scarcity.",
        ),
    },
    on_request=("lib-single", "eib-single", "tuned-rule"),
    kinds={
        "rule": ("all-in-stock", "myopic", "tuned-rule"),
        "index": ("lib", "eib", "lib-learn", "eib-learn", "lib-single", "eib-single"),
        "planning": ("bid-price", "lpo", "alpo", "lpr", "hybrid"),
        "exact": ("dp",),
    },
    hooks={
        "solve": ".solve:solve",
        "known_value": ".solve:known_value",
        "episode_bounds": ".solve:episode_bounds",
        "reproduce": ".reproduce:EXPERIMENTS",
    },
)
