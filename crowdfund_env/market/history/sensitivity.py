"""Whether a replay's gains survive other assumptions, and what it costs to assume the wrong effect of a slot."""

from collections.abc import Mapping

import numpy as np
import scipy

from ...harness.leaderboard.board import ExtraTable
from ...platform.scenario import MAX_DIVERSION
from .instance import ReplayInstance
from .settings import TRIED_EFFECTS, case_name, other_effects

AS_ASSUMED = "as assumed"

Gains = Mapping[str, Mapping[str, float]]
"""By policy, then by case: the gain over no promotion, as a share of the score with none."""

_NO_EFFECT = dict.fromkeys(TRIED_EFFECTS, 0.0)
_PURE_EFFECTS = {
    "multiplies": _NO_EFFECT,
    **{case_name(key, value): _NO_EFFECT | {key: value} for key, value in TRIED_EFFECTS.items()},
}


def other_truths(instance: ReplayInstance) -> dict[str, ReplayInstance]:
    """Each assumption moved on its own. The policy goes on believing the run's own, as it would in use."""
    promotion = instance.truth.promotion
    diversion = instance.truth.diversion
    moves = [
        ("promotion", promotion / 2),
        ("promotion", promotion * 1.5),
        ("diversion", diversion / 2),
        ("diversion", min((1 + diversion) / 2, MAX_DIVERSION)),
    ]
    cases: dict[str, dict[str, float]] = {
        **{case_name(key, value): {key: value} for key, value in moves},
        **other_effects(instance.truth),
        "only winners close": {"losers_close": False},
        "no gap closed": {"losers_close": False, "winners_close": False},
        "owners respond": {"owners_respond": True},
    }
    return {name: instance.in_truth(**keys) for name, keys in cases.items()}


def mistaken_effects(instance: ReplayInstance) -> dict[str, ReplayInstance]:
    """Each effect of a slot assumed, with each one true."""
    return {
        _pair(assumed, true): instance.telling(**told).in_truth(**keys)
        for assumed, told in _PURE_EFFECTS.items()
        for true, keys in _PURE_EFFECTS.items()
    }


def _pair(assumed: str, true: str) -> str:
    return f"{true}, taken for {assumed}"


def percent(gain: float) -> str:
    return f"{100 * gain:+z.1f}" if np.isfinite(gain) else ""


def sensitivity_table(gains: Gains, cases: list[str]) -> ExtraTable:
    by_case = {case: {policy: own[case] for policy, own in gains.items() if case in own} for case in cases}
    rows = [[policy, *(percent(own.get(case, np.nan)) for case in cases)] for policy, own in gains.items()]
    rows.append(["rank correlation", *(_agreement(by_case[AS_ASSUMED], column) for column in by_case.values())])
    return ExtraTable(
        title="Gain over no promotion under other assumptions, %",
        caption=(
            f"{_verdict(by_case)} No policy is told of the change. “Additive 1”: a slot brings any campaign the same "
            "pledges. “Fatigue”: each day in a slot wears that share off. “Pull forward”: that share of the extra "
            "pledges only comes earlier. “Only winners close”: a campaign that really failed must reach its whole "
            "goal. “No gap closed”: so must one that won, with what its owner really added. “Owners respond”: they "
            "ease off when promotion puts them ahead, as in the simulator."
        ),
        header=["policy", *cases],
        rows=rows,
    )


def mistakes_table(policy: str, gains: Mapping[str, float]) -> ExtraTable:
    """``gains`` holds the cases of ``mistaken_effects``."""

    def cell(assumed: str, true: str) -> str:
        gain = gains.get(_pair(assumed, true), np.nan)
        change = percent(gain - gains.get(_pair(true, true), np.nan))
        return f"{percent(gain)} ({change})" if change and assumed != true else percent(gain)

    return ExtraTable(
        title=f"What {policy} loses by assuming the wrong effect of a slot, %",
        caption="Its gain when the column's effect is true, and in brackets the change from being told that effect.",
        header=["assumed", *_PURE_EFFECTS],
        rows=[[assumed, *(cell(assumed, true) for true in _PURE_EFFECTS)] for assumed in _PURE_EFFECTS],
    )


def _agreement(first: Mapping[str, float], other: Mapping[str, float]) -> str:
    pairs = np.array([(gain, other[policy]) for policy, gain in first.items() if policy in other])
    if len(pairs) < 2 or not (np.ptp(pairs, axis=0) > 0).all():
        return ""
    return f"{scipy.stats.spearmanr(*pairs.T).statistic:.2f}"


def _verdict(by_case: Mapping[str, Mapping[str, float]]) -> str:
    leaders = {case: max(gains, key=gains.__getitem__) for case, gains in by_case.items() if gains}
    leader = leaders[AS_ASSUMED]
    upsets = [f"{policy} with “{case}”" for case, policy in leaders.items() if policy != leader]
    if upsets:
        return f"{leader} leads as assumed, but the lead goes to {', '.join(upsets)}."
    return f"{leader} leads under all {len(leaders)} sets of assumptions."
