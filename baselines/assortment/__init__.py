"""Policies and bounds for ``Assortment-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="Assortment-v0",
    package=__name__,
    policies={
        "myopic": ".balancing:Myopic",
        "lib": ".balancing:LinearBalancing",
        "eib": ".balancing:ExponentialBalancing",
        "lib-learn": ".learning:LinearLearner",
        "eib-learn": ".learning:ExponentialLearner",
        "lpo": ".planning:OneShot",
        "alpo": ".planning:AdaptiveOneShot",
        "lpr": ".planning:Resolving",
        "hybrid": ".planning:Hybrid",
    },
    hooks={"solve": ".reference:solve", "reproduce": ".reproduce:EXPERIMENTS"},
)
