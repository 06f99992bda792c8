"""What a pledge log covers: how busy it is, and where it stops."""

from ...core.types import Ints
from ..exports.records import LATE_DAYS, Pledges, date_of

SILENCE = 10  # pledges: a gap that should have held more than this many is not chance

_TRAFFIC_DAYS = 14


def recent_traffic(log: Pledges) -> float:
    """Pledges a day at the end of a counted log."""
    last = int(log.day.max())
    days = min(last - int(log.day.min()) + 1, _TRAFFIC_DAYS)
    return float(log.count[log.day > last - _TRAFFIC_DAYS].sum() / days)


def last_logged_day(log: Pledges, wanted: int) -> int:
    """``wanted``, unless the log has been silent for too long by then to be still running."""
    last = int(log.day.max())
    return last if recent_traffic(log) * (wanted - last) > SILENCE else wanted


def coverage_warnings(log: Pledges, start: Ints, day: int) -> list[str]:
    """What a counted log that ends before ``day`` lacks, of the campaigns that were launched on ``start``."""
    if not len(log):
        return [f"The log has no pledge before {date_of(day)}, so every campaign starts with nothing."]
    warnings = []
    if (until := last_logged_day(log, day - 1)) < day - 1:
        warnings.append(f"The log stops on {date_of(until)}; whatever was pledged since then is missing.")
    first = int(log.day.min())
    if early := int((start < first - LATE_DAYS).sum()):
        warnings.append(f"The log begins on {date_of(first)}, after {early} of these launched; they may have more.")
    return warnings
