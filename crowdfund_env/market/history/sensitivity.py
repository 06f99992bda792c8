"""Whether a replay's ranking survives other assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...harness.leaderboard.board import ExtraTable
from ...platform.scenario import MAX_DIVERSION
from .playing import ReplayStage


@dataclass(frozen=True)
class Supposition:
    """One set of assumptions, and each policy's total money under it."""

    name: str
    money: dict[str, float]


def other_stages(stage: ReplayStage) -> dict[str, ReplayStage]:
    """Each assumption moved on its own."""
    promotion = stage.scenario.promotion
    diversion = stage.scenario.diversion
    lower = diversion / 2
    higher = min((1 + diversion) / 2, MAX_DIVERSION)
    return {
        f"promotion {promotion / 2:.2g}": stage.supposing(promotion=promotion / 2),
        f"promotion {promotion * 1.5:.2g}": stage.supposing(promotion=promotion * 1.5),
        f"diversion {lower:.2g}": stage.supposing(diversion=lower),
        f"diversion {higher:.2g}": stage.supposing(diversion=higher),
        "only winners close": stage.supposing(losers_close=False),
        "no gap closed": stage.supposing(losers_close=False, winners_close=False),
        "owners respond": stage.supposing(owners_respond=True),
    }


def percent_gain(money: float, base: float) -> str:
    return f"{100 * (money / base - 1):+z.1f}" if base > 0 else ""


def sensitivity_table(suppositions: list[Supposition], base: float) -> ExtraTable:
    """The first of ``suppositions`` is the run's own; ``base`` is the money with no promotion."""
    first = suppositions[0].money
    policies = sorted(first, key=lambda policy: -first[policy])
    rows = [
        [policy, *(percent_gain(each.money[policy], base) if policy in each.money else "" for each in suppositions)]
        for policy in policies
    ]
    rows.append(["rank correlation", *(_agreement(first, each.money) for each in suppositions)])
    return ExtraTable(
        title="Gain over no promotion under other assumptions, %",
        caption=(
            f"{_verdict(suppositions)} “Only winners close”: a campaign that really failed must reach its whole goal. "
            "“No gap closed”: so must one that won, with what its owner really added. “Owners respond”: they ease off "
            "when promotion puts them ahead, as in the simulator."
        ),
        header=["policy", *(each.name for each in suppositions)],
        rows=rows,
    )


def _agreement(first: Mapping[str, float], other: Mapping[str, float]) -> str:
    pairs = np.array([(money, other[policy]) for policy, money in first.items() if policy in other])
    if len(pairs) < 2 or not np.ptp(pairs, axis=0).all():
        return ""
    return f"{stats.spearmanr(*pairs.T).statistic:.2f}"


def _verdict(suppositions: list[Supposition]) -> str:
    leaders = {each.name: max(each.money, key=each.money.__getitem__) for each in suppositions if each.money}
    leader = leaders[suppositions[0].name]
    upsets = [f"{policy} with “{name}”" for name, policy in leaders.items() if policy != leader]
    if upsets:
        return f"{leader} leads as assumed, but the lead goes to {', '.join(upsets)}."
    return f"{leader} leads under all {len(leaders)} sets of assumptions."
