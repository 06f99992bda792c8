"""Policies and bounds for ``Goodwill-v0``."""

from crowdfund_env import Plugin

PLUGIN = Plugin(
    env="Goodwill-v0",
    package=__name__,
    policies={"myopic": ".policies:Myopic", "lookahead": ".policies:Lookahead"},
    hooks={"solve": ".reference:solve", "reproduce": ".experiments:EXPERIMENTS"},
)
