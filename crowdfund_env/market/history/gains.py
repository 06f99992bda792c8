"""A replay's gains over no promotion: in the objective, in money, and in campaigns funded."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.types import Floats, Ints
from ...harness.leaderboard.board import ExtraChart, ExtraTable
from ...harness.result import paired_difference
from .dynamics import Endings
from .instance import Outcome, ReplayInstance
from .sensitivity import Gains, percent

NO_PROMOTION = "none"
COMMON_RULES = (
    "random",
    "most-money",
    "trending",
    "big-finish",
    "most-funded",
    "nearly-funded",
    "ending-soon",
    "newest",
)

_FEWEST_MONTHS = 6


@dataclass(frozen=True)
class Blocks:
    """The parts of history that an interval is taken over, and which of them each scored campaign is in."""

    unit: str
    of_campaign: Ints

    @classmethod
    def of(cls, launch_days: Ints) -> "Blocks":
        """Months of launch, since campaigns of one month share the slots. A short history has too few."""
        months = np.unique(launch_days.astype("datetime64[D]").astype("datetime64[M]"), return_inverse=True)[1]
        if months.max() + 1 >= _FEWEST_MONTHS:
            return cls("months", months)
        return cls("campaigns", np.arange(len(launch_days)))

    def __len__(self) -> int:
        return int(self.of_campaign.max()) + 1

    def scaled(self, values: Floats) -> Floats:
        """Each block's sum times their number, so that the mean is the total."""
        return np.bincount(self.of_campaign, values).astype(float) * len(self)


def share_of(gain: float, base: float) -> float:
    return gain / base if base > 0 else np.nan


def scored_goals(instance: ReplayInstance) -> Floats:
    return instance.history.campaigns.goal[instance.scored]


def small_goal_share(endings: Endings, goals: Floats) -> float:
    """Of the scored campaigns' days in a slot, the share that went to goals below their median."""
    return float(endings.slot_days[goals < np.median(goals)].sum() / max(endings.slot_days.sum(), 1))


def gains_table(outcomes: Mapping[str, Outcome], blocks: Blocks, ranges: Gains) -> ExtraTable:
    """Each policy beside no promotion, and beside the best common rule that was played. ``outcomes`` are ranked."""
    returns = {policy: blocks.scaled(outcome.score) for policy, outcome in outcomes.items()}
    base = float(returns[NO_PROMOTION].mean())
    best_rule = next((policy for policy in returns if policy in COMMON_RULES), None)
    header = ["policy", f"over {NO_PROMOTION}", "95% interval"]
    rows = [[policy, *_gain_cells(own, returns[NO_PROMOTION], base)] for policy, own in returns.items()]
    caption = f"Gains are in % of the score with no promotion. Intervals show how the {blocks.unit} differ"
    caption += ", and take the assumptions as true."
    if ranges:
        header.append("range over assumptions")
        for row in rows:
            row.append(gain_range(ranges[row[0]]) if row[0] in ranges.keys() - {NO_PROMOTION} else "")
    if best_rule:
        header += [f"over {best_rule}", "95% interval"]
        caption += f" {best_rule} is the best of the common rules here."
        for row in rows:
            row += _gain_cells(returns[row[0]], returns[best_rule], base)
    return ExtraTable(title="Gain, %", caption=caption, header=header, rows=rows)


def gain_range(gains: Mapping[str, float]) -> str:
    low, high = percent(min(gains.values())), percent(max(gains.values()))
    return low and f"{low} to {high}"


def _gain_cells(own: Floats, reference: Floats, base: float) -> list[str]:
    if own is reference or base <= 0:
        return ["", ""]
    gain = paired_difference(own, reference)
    low, high = (percent(end / base) for end in gain.ci95)
    return [percent(gain.mean / base), f"{low} to {high}"]


def trade_off(outcome: Outcome, history: Outcome) -> tuple[float, float]:
    """The extra campaigns funded, and the gain as a share of the money that they really raised."""
    money = float(history.endings.money.sum())
    funded = float(outcome.endings.funded.sum() - history.endings.funded.sum())
    return funded, share_of(float(outcome.endings.money.sum()) - money, money)


def trade_off_table(outcomes: Mapping[str, Outcome], blocks: Blocks, goals: Floats) -> ExtraTable:
    history = outcomes[NO_PROMOTION]
    really_funded = blocks.scaled(history.endings.funded)
    rows = []
    for policy, outcome in outcomes.items():
        if policy != NO_PROMOTION:
            funded, money = trade_off(outcome, history)
            low, high = paired_difference(blocks.scaled(outcome.endings.funded), really_funded).ci95
            small = f"{100 * small_goal_share(outcome.endings, goals):.0f}"
            rows.append([policy, percent(money), f"{funded:+z.1f}", f"{low:+z.1f} to {high:+z.1f}", small])
    return ExtraTable(
        title="Money and campaigns funded",
        caption=(
            f"History funded {history.endings.funded.sum():,.0f} of {len(goals):,} campaigns. "
            f"A small goal is one below their median of {np.median(goals):,.0f}."
        ),
        header=["policy", "money, %", "campaigns funded", "95% interval", "slots to small goals, %"],
        rows=rows,
    )


def trade_off_chart(outcomes: Mapping[str, Outcome], planner: str, frontier: list[str]) -> ExtraChart:
    """``frontier`` names the outcomes of the policy ``planner`` as its aim moves from money to campaigns."""
    gains = {policy: trade_off(outcome, outcomes[NO_PROMOTION]) for policy, outcome in outcomes.items()}
    return ExtraChart(
        title="The trade between money and campaigns funded",
        caption=f"The line joins {planner} under each objective; a bonus is --funded-bonus." if frontier else "",
        x_title="extra campaigns funded",
        y_title="gain in money, %",
        points=[(name.removeprefix(f"{planner}, "), funded, 100 * money) for name, (funded, money) in gains.items()],
        line=[list(gains).index(policy) for policy in frontier],
    )
