"""The training settings that only ``CrowdPromo-v0`` has."""

from crowdfund_env.core.scenarios.base import Section

from ..settings import Count, Share, Weight


class PromoSettings(Section):
    """``defaults/CrowdPromo-v0.toml`` explains each key."""

    decisions: Count
    play_decisions: Count
    shaping: Weight
    cancel_luck: bool
    exploring_starts: Share
