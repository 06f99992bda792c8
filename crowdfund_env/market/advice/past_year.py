"""What the replay of the past year found, as plain data for ``today``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RuleGain:
    """What one rule would have added, over promoting nothing.

    Attributes:
        policy: Its name.
        title: Its name in words.
        gain: The extra money of funded campaigns.
        ci95: Its 95% interval.
        clearly_ahead: Whether it beat the rule that ``today`` uses on the objective, by more than chance explains.
        funded: The extra campaigns funded.
        small_goal_share: The share of its slots that went to goals below the median.
    """

    policy: str
    title: str
    gain: float
    ci95: tuple[float, float]
    clearly_ahead: bool
    funded: float = 0.0
    small_goal_share: float = 0.0


@dataclass(frozen=True)
class PastYear:
    """A replay of the campaigns launched from ``first`` to ``last``.

    Attributes:
        first: The first day of launch.
        last: The last.
        campaigns: How many were scored.
        money: What the funded ones raised without promotion.
        rules: Each rule's gain, the best by the objective first.
        notes: The assumptions.
        funded: How many were funded without promotion.
        gain_range: The least and most ``gain`` from the picks of ``today``'s rule, over other assumptions.
        funded_range: The same for the extra campaigns funded.
        gain_without_rules: Its ``gain`` without the editor's rules; None if there are none.
        funded_without_rules: The same for the extra campaigns funded.
    """

    first: str
    last: str
    campaigns: int
    money: float
    rules: tuple[RuleGain, ...]
    notes: tuple[str, ...]
    funded: float = 0.0
    gain_range: tuple[float, float] | None = None
    funded_range: tuple[float, float] | None = None
    gain_without_rules: float | None = None
    funded_without_rules: float | None = None
