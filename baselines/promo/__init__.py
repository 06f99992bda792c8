"""Policies and solvers for ``CrowdPromo-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="CrowdPromo-v0",
    package=__name__,
    policies={
        "none": ".heuristics:NoPromotion",
        "random": ".heuristics:RandomPromotion",
        "best-fixed": ".best_fixed:BestFixed",
        "ssf": ".heuristics:SmallestShortfallFirst",
        "lsf": ".heuristics:LargestShortfallFirst",
        "suf": ".heuristics:SmallestUtilityFirst",
        "luf": ".heuristics:LargestUtilityFirst",
        "gp": ".heuristics:Greedy",
        "cp": ".heuristics:Conservative",
        "mp": ".myopic:Myopic",
        "ip": ".index:IndexPolicy",
        "ipx": ".index:ApproximateIndexPolicy",
        "lr": ".lagrangian:LagrangianPolicy",
        "dip": ".dip.policy:IntegerProgramPolicy",
        "planner": ".planner.policy:Planner",
        "dp": ".exact.policy:Optimal",
    },
    on_request=("dp",),
    hooks={
        "solve": ".solve:solve",
        "exact_value": ".exact.evaluation:exact_value",
        "reproduce": ".reproduce:EXPERIMENTS",
    },
)
