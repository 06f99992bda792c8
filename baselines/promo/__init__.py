"""Policies and solvers for ``CrowdPromo-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="CrowdPromo-v0",
    package=__name__,
    policies={
        "none": (".policies.heuristics:NoPromotion", "No promotion", "Leaves the slot empty."),
        "random": (".policies.heuristics:RandomPromotion", "Random", "Promotes a live campaign at random."),
        "best-fixed": (
            ".policies.best_fixed:BestFixed",
            "Best fixed choice",
            "Keeps the one best campaign in the slot.",
        ),
        "ssf": (".policies.heuristics:SmallestShortfallFirst", "Smallest shortfall first", "Promotes the best funded."),
        "lsf": (".policies.heuristics:LargestShortfallFirst", "Largest shortfall first", "Promotes the worst funded."),
        "suf": (
            ".policies.heuristics:SmallestUtilityFirst",
            "Smallest utility first",
            "Promotes the least attractive.",
        ),
        "luf": (".policies.heuristics:LargestUtilityFirst", "Largest utility first", "Promotes the most attractive."),
        "gp": (".policies.heuristics:Greedy", "Greedy policy", "Promotes the unfunded campaign with the largest goal."),
        "cp": (
            ".policies.heuristics:Conservative",
            "Conservative policy",
            "Promotes the unfunded campaign with the smallest goal.",
        ),
        "mp": (".policies.lookahead:Myopic", "Myopic policy", "Promotes whatever brings in the most right now."),
        "ip": (
            ".policies.index:IndexPolicy",
            "Index policy",
            "Promotes the campaign that would pay most for the slot: its Whittle index.",
        ),
        "ipx": (
            ".policies.index:ApproximateIndexPolicy",
            "Approximate index policy",
            "The index policy, with a closed form for the index.",
        ),
        "lr": (
            ".policies.lagrangian:LagrangianPolicy",
            "Lagrangian relaxation",
            "Values each campaign alone at a price for the slot, then looks one step ahead.",
        ),
        "dip": (
            ".policies.dip.policy:IntegerProgramPolicy",
            "Deterministic integer program",
            "Shares out the slot as if pledges came at their mean rate, and plans again as it goes.",
        ),
        "planner": (
            ".policies.planner.policy:Planner",
            "Planner",
            "Commits to the campaigns that can be won, and drops them when they fall out of reach.",
        ),
        "dp": (".exact.policy:Optimal", "Dynamic programming", "The exact optimum, where the market is small enough."),
        "tuned-rule": (".policies.tuned:PromoRule", "Tuned rule", "Backs campaigns that are in reach and need it."),
    },
    on_request=("dp", "tuned-rule"),
    kinds={
        "baseline": ("none", "random"),
        "rule": ("ssf", "lsf", "suf", "luf", "gp", "cp", "mp", "tuned-rule"),
        "index": ("ip", "ipx"),
        "planning": ("best-fixed", "lr", "dip", "planner"),
        "exact": ("dp",),
    },
    hooks={
        "solve": ".solve:solve",
        "solve_hard": ".solve:solve_hard",
        "stored_solution": ".stored_solutions:stored_solution",
        "exact_value": ".exact.evaluation:exact_value",
        "reproduce": ".reproduce:EXPERIMENTS",
    },
)
