"""Whether a replay's ranking survives other assumptions."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from ...harness.leaderboard.board import ExtraTable
from ...platform.scenario import MAX_DIVERSION
from .instance import ReplayInstance

AS_ASSUMED = "as assumed"


def other_instances(instance: ReplayInstance) -> dict[str, ReplayInstance]:
    """Each assumption moved on its own."""
    promotion = instance.scenario.promotion
    diversion = instance.scenario.diversion
    lower = diversion / 2
    higher = min((1 + diversion) / 2, MAX_DIVERSION)
    return {
        f"promotion {promotion / 2:.2g}": instance.assuming(promotion=promotion / 2),
        f"promotion {promotion * 1.5:.2g}": instance.assuming(promotion=promotion * 1.5),
        f"diversion {lower:.2g}": instance.assuming(diversion=lower),
        f"diversion {higher:.2g}": instance.assuming(diversion=higher),
        "only winners close": instance.assuming(losers_close=False),
        "no gap closed": instance.assuming(losers_close=False, winners_close=False),
        "owners respond": instance.assuming(owners_respond=True),
    }


def percent_gain(money: float, base: float) -> str:
    return f"{100 * (money / base - 1):+z.1f}" if base > 0 else ""


def sensitivity_table(cases: Mapping[str, Mapping[str, float]], base: float) -> ExtraTable:
    """``cases`` holds each policy's money under each set of assumptions; ``base`` is the money with no promotion."""
    first = cases[AS_ASSUMED]
    rows = [
        [policy, *(percent_gain(money[policy], base) if policy in money else "" for money in cases.values())]
        for policy in sorted(first, key=lambda policy: -first[policy])
    ]
    rows.append(["rank correlation", *(_agreement(first, money) for money in cases.values())])
    return ExtraTable(
        title="Gain over no promotion under other assumptions, %",
        caption=(
            f"{_verdict(cases)} “Only winners close”: a campaign that really failed must reach its whole goal. "
            "“No gap closed”: so must one that won, with what its owner really added. “Owners respond”: they ease off "
            "when promotion puts them ahead, as in the simulator."
        ),
        header=["policy", *cases],
        rows=rows,
    )


def _agreement(first: Mapping[str, float], other: Mapping[str, float]) -> str:
    pairs = np.array([(money, other[policy]) for policy, money in first.items() if policy in other])
    if len(pairs) < 2 or not np.ptp(pairs, axis=0).all():
        return ""
    return f"{stats.spearmanr(*pairs.T).statistic:.2f}"


def _verdict(cases: Mapping[str, Mapping[str, float]]) -> str:
    leaders = {name: max(money, key=money.__getitem__) for name, money in cases.items() if money}
    leader = leaders[AS_ASSUMED]
    upsets = [f"{policy} with “{name}”" for name, policy in leaders.items() if policy != leader]
    if upsets:
        return f"{leader} leads as assumed, but the lead goes to {', '.join(upsets)}."
    return f"{leader} leads under all {len(leaders)} sets of assumptions."
