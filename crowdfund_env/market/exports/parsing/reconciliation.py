"""Checking a pledge log against the project table's totals."""

import numpy as np

from ....core.errors import InputError
from ....core.types import Floats
from ..records import LATE_DAYS, Export, date_of
from ..remarks import doubt, remark

_TOLERANCE = 0.1  # of the larger of a total and the log's sum
_SURELY_SCALED = 30  # a log this many times the totals is in another unit
_SCALES = (0.01, 0.001)  # a log that is smaller may just be cut short, unless it is so by exactly one of these
_EXACTLY = 0.02
_UNLIKELY_SHARE = 10  # of its goal, for the median campaign
_FEW = 0.1  # of the campaigns
_MOST = 0.8  # of the campaigns


def check_totals(export: Export, scale_given: bool) -> None:
    """Stop if the log is in another unit than the table, and otherwise say how far the two agree."""
    projects = export.projects
    log = export.pledges
    assert log is not None
    if not len(log):
        return
    logged = projects.opening + np.bincount(log.project, log.amount, len(projects))
    first = log.day.min()
    both = (logged > 0) & (projects.pledged > 0)
    if both.any() and not scale_given:
        _refuse_another_unit(export, logged[both] / projects.pledged[both])
    elif logged.any() and not scale_given:
        _doubt_the_unit(export, (logged / projects.goal)[logged > 0])

    covered = ((first - LATE_DAYS <= projects.start) | (projects.opening > 0)) & (projects.start <= log.day.max())
    compared = (covered | (logged > projects.pledged)) & ~np.isnan(projects.pledged)
    if not compared.any():
        return
    gap = np.where(compared, np.abs(logged - projects.pledged), 0)
    differ = gap > _TOLERANCE * np.fmax(logged, projects.pledged)
    if not differ.any():
        remark(f"{export.log_origin}: agrees with the table's totals, within {_TOLERANCE:.0%} for every campaign")
        return
    worst = int(np.argmax(gap * differ))
    more = int((differ & (logged > projects.pledged)).sum())
    many = any(differ[rows].sum() > _FEW * rows.sum() for rows in (compared, compared & projects.running))
    say = doubt if many else remark
    say(
        f"{export.log_origin}: differs from the table's totals by over {_TOLERANCE:.0%} for {differ.sum():,} of "
        f"{compared.sum():,} campaigns (more for {more:,}, less for {differ.sum() - more:,}); "
        f"{projects.name[worst] or projects.id[worst]!r:.60} has {logged[worst]:,.0f} in the log, which ends on "
        f"{date_of(log.day.max())}, and {projects.pledged[worst]:,.0f} in the table"
    )


def _refuse_another_unit(export: Export, ratios: Floats) -> None:
    ratio = float(np.median(ratios))
    exact = any(np.mean(np.abs(ratios / scale - 1) < _EXACTLY) >= _MOST for scale in _SCALES)
    if ratio >= _SURELY_SCALED or exact:
        power = 10.0 ** round(np.log10(ratio))
        raise InputError(
            f"{export.log_origin}: the log is {ratio:,.4g} times the totals in {export.origin}, as if one were in "
            f"cents; pass --pledge-scale {1 / power:g} to bring it to the table's unit, or --pledge-scale 1 to keep it"
        )


def _doubt_the_unit(export: Export, shares: Floats) -> None:
    """With no totals, the goals are all there is to go by."""
    share = float(np.median(shares))
    if share >= _UNLIKELY_SHARE:
        doubt(
            f"{export.log_origin}: the median campaign has {share:,.0f} times its goal; "
            "if the log is in cents, pass --pledge-scale 0.01"
        )
