"""Policies and bounds for ``Goodwill-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="Goodwill-v0",
    package=__name__,
    policies={
        "myopic": (".policies:Myopic", "Myopic", "Earns the most that it can this period."),
        "lookahead": (".policies:Lookahead", "Lookahead", "Plans for this period and the next together."),
    },
    hooks={"solve": ".solve:solve", "reproduce": ".reproduce:EXPERIMENTS"},
)
