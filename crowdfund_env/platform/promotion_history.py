"""How much of a campaign's past came in a slot. Without that, its promoted days pass for appeal."""

import numpy as np

from ..campaign.ledger import FADE
from ..core.compilation.intrinsics import greater, lesser
from ..core.compilation.jit import fixed_types, inlined, kernel
from ..core.types import Flags, Floats, Ints, Observations, Records

HISTORY_FEATURES = ("recent_promotion", "recent_promoted_share", "promoted_share")

# As of a campaign's last day in a slot, so that a day's update touches only the slate.
PROMOTION_HISTORY = np.dtype([("age", "i8"), ("recent_days", "f8"), ("recent_backers", "f8"), ("backers", "f8")])

_FADES = FADE ** np.arange(64.0)


@inlined
def _faded(days: int) -> float:
    return _FADES[lesser(greater(days, 0), len(_FADES) - 1)]


@fixed_types
@kernel(allocates=False)
def record_promotions(
    slates: Ints, promoted: Flags, days_promoted: Ints, ages: Ints, backers: Floats, history: Records
) -> None:
    """Add the day just played, from the ledger's columns. Only rows in ``slates`` can have been promoted."""
    for i in range(len(promoted)):
        for row in slates[i]:
            if row == promoted.shape[1] or not promoted[i, row]:
                continue
            past = history[i, row]
            is_first = days_promoted[i, row] == 1
            if is_first or past.age != ages[i, row]:  # an episode that rests has played no day
                kept = 0.0 if is_first else _faded(ages[i, row] - past.age)
                past.recent_days = kept * past.recent_days + 1
                past.recent_backers = kept * past.recent_backers + backers[i, row]
                past.backers = (0.0 if is_first else past.backers) + backers[i, row]
                past.age = ages[i, row]


@inlined
def _share(part: float, whole: float) -> float:
    """Refunds can take either below zero."""
    return lesser(greater(part, 0.0) / (greater(whole, 0.0) + 1), 1.0)


@inlined
def show_history(past: np.record, age: int, recent_backers: float, backers: float, out: Observations) -> None:
    """Write the ``HISTORY_FEATURES`` of a campaign that has held a slot."""
    kept = _faded(age - past.age)
    out[0] = kept * past.recent_days * (1 - FADE)
    out[1] = _share(kept * past.recent_backers, recent_backers)
    out[2] = _share(past.backers, backers)
