"""Policies for ``CrowdPlatform-v0``, and for replays of real history."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="CrowdPlatform-v0",
    package=__name__,
    policies={
        "none": (".policies.rules:EmptySlots", "No promotion", "Leaves the slots empty."),
        "random": (".policies.rules:RandomRows", "Random", "Promotes live campaigns at random."),
        "most-money": (".policies.rules:MostMoney", "Most money", "Promotes those that have raised most."),
        "trending": (".policies.rules:Trending", "Trending", "Promotes those that raised most in recent days."),
        "big-finish": (".policies.rules:BigFinish", "Big finish", "Promotes the most recent money for each day left."),
        "most-funded": (".policies.rules:MostFunded", "Most funded", "Promotes the largest shares of the goal."),
        "nearly-funded": (".policies.rules:NearlyFunded", "Nearly funded", "Promotes those just short of the goal."),
        "ending-soon": (
            ".policies.rules:EndingSoon",
            "Ending soon",
            "Promotes the nearest deadlines, of those 30 to 99% funded.",
        ),
        "newest": (".policies.rules:Newest", "Newest", "Promotes the latest launches."),
        "ip": (
            ".policies.index:EstimatedIndex",
            "Index policy",
            "The paper's index on estimated appeal: the money that a slot adds, funded or not.",
        ),
        "belief-index": (
            ".policies.index:BeliefIndex",
            "Belief index",
            "Learns each campaign's appeal, and promotes where a day adds most to all funded money.",
        ),
        "model-index": (
            ".policies.index:ModelIndex",
            "Model index",
            "The belief index, tuned for the simulator and counting in full on the scenario's keys.",
        ),
        "clairvoyant": (
            ".policies.index:Clairvoyant",
            "Clairvoyant index",
            "The belief index, told the true appeal: a reference, and not a bound.",
        ),
        "tuned-rule": (
            ".policies.tuned:PlatformRule",
            "Tuned rule",
            "Promotes where a day's extra money is likeliest to count.",
        ),
    },
    on_request=("model-index", "tuned-rule"),
    clairvoyant=("clairvoyant",),
    kinds={
        "baseline": ("none", "random"),
        "rule": (
            "most-money",
            "trending",
            "big-finish",
            "most-funded",
            "nearly-funded",
            "ending-soon",
            "newest",
            "tuned-rule",
        ),
        "index": ("ip", "belief-index", "model-index", "clairvoyant"),
    },
    hooks={"solve": ".solve:solve"},
)
