"""Reading the columns that say whether a row counts: a campaign's state and funding mode, and a payment's state."""

from collections import Counter

import numpy as np

from ....core.errors import InputError
from ....core.types import Flags, Floats, Ints
from ..dates import spelt_day
from ..files.cells import is_blank
from ..options import Options
from ..records import UNKNOWN_STATE, Texts
from ..remarks import doubt, remark, some_of
from ..sheets import MOST_UNREADABLE, Sheet
from ..vocabulary import REFUNDED, State, campaign_state, is_all_or_nothing, is_paid, yes_or_no
from ..word_matching import key, spaced

_MOST_LISTED = 12


def read_campaign_states(table: Sheet, how: Options) -> tuple[Texts, Floats]:
    """``Projects.state`` and ``Projects.stopped_on``, for every row."""
    state = np.full(len(table.lines), "", object)
    if column := table.get("state"):
        told = {key(word): State(meaning) for word, meaning in how.states.items() if meaning in list(State)}
        meanings = [told.get(key(value)) or _campaign_state(value, column.header) for value in column.values]
        state = column.spread(meanings, object)
        _list_unknown(table, state == UNKNOWN_STATE, "not stopped", "stopped, live or ended")
    cancelled, day = _cancellations(table)
    state[cancelled] = State.STOPPED
    if column := table.get("closed"):
        closed = column.spread([spelt_day(value, only_if_sure=True) for value in column.values], float)
        day = np.where(np.isnan(day) & ((state == State.STOPPED) | (state == State.ENDED)), closed, day)
    return state, day


def _campaign_state(value: str, header: str) -> str:
    if is_blank(value):
        return ""
    answer = yes_or_no(value)
    asked = campaign_state(spaced(header))
    if answer is not None and asked:  # a column such as is_live
        return asked if answer else State.STOPPED if asked is State.LIVE else ""
    return campaign_state(value) or UNKNOWN_STATE


def _cancellations(table: Sheet) -> tuple[Flags, Floats]:
    """The rows with a yes or a date under ``cancelled``, and that date where it can be read only one way."""
    column = table.get("cancelled")
    if not column:
        return np.zeros(len(table.lines), bool), np.full(len(table.lines), np.nan)
    dated = column.where(lambda value: not np.isnan(spelt_day(value)))
    day = column.spread([spelt_day(value, only_if_sure=True) for value in column.values], float)
    return column.where(yes_or_no) | dated, day


def _list_unknown(table: Sheet, unknown: Flags, taken_as: str, meanings: str) -> None:
    column = table["state"]
    if counts := Counter(column.text()[unknown & table.kept]):
        words = [word for word, _ in counts.most_common()]
        doubt(
            f"{table.origin}: unknown states under {column.header!r}, on {counts.total():,} of its rows, are taken as "
            f"{taken_as}: {some_of(words, _MOST_LISTED)}; say what each means with --state WORD={meanings}"
        )


def skip_flexible(table: Sheet) -> None:
    column = table.get("mode")
    if not column:
        return
    yes_means_fixed = is_all_or_nothing(spaced(column.header)) is not False

    def fixed(value: str) -> bool | None:
        answer = yes_or_no(value)
        return is_all_or_nothing(value) if answer is None else answer == yes_means_fixed

    table.skip(column.where(lambda value: fixed(value) is False), "not all-or-nothing")
    strange = column.where(lambda value: fixed(value) is None) & ~column.blank() & table.kept
    if strange.sum() > MOST_UNREADABLE * table.kept.sum():
        raise InputError(
            f"{table.origin}: {table.cell('mode', strange)}, which is not a funding mode; "
            "write aon or flex, or ignore the column with --column mode="
        )
    table.skip(strange, "the funding mode is neither aon nor flex")


def skip_unpaid(log: Sheet, project: Ints, netted: Flags, how: Options) -> None:
    """The ``netted`` rows cancel each other, so they stay whatever their state."""
    reason = "the pledge was cancelled or not paid"
    log.skip(_cancellations(log)[0] & ~netted, reason)
    column = log.get("state")
    if not column:
        return
    told = {key(word): meaning == "paid" for word, meaning in how.states.items() if meaning in ("paid", "unpaid")}

    def paid(value: str) -> bool | None:
        answer = yes_or_no(value)
        asked = is_paid(spaced(column.header))
        if answer is not None and asked is not None:  # a column such as is_paid
            return told.get(key(value), answer == asked)
        return told.get(key(value), is_paid(value))

    unpaid = column.where(lambda value: paid(value) is False) & ~netted
    bad = np.bincount(project, unpaid & log.kept)
    rows = np.bincount(project, log.kept)
    if not told and bad.max(initial=0) > 2 and ((bad == 0) | (bad == rows)).all():
        remark(f"{log.origin}: {column.header!r} is the same for all of a campaign's rows, so it is not used")
        log.release("state")
        return
    log.skip(unpaid, reason)
    refunded = column.where(lambda value: REFUNDED.within(value) and key(value) not in told)
    _skip_lone_refunds(log, project, refunded & ~netted)
    _list_unknown(
        log, column.where(lambda value: paid(value) is None) & ~column.blank() & ~netted, "paid", "paid or unpaid"
    )


def _skip_lone_refunds(log: Sheet, project: Ints, refunded: Flags) -> None:
    """A campaign that fails refunds all its pledges, which counted until then. A refund among paid ones never did."""
    mostly_kept = np.bincount(project, refunded & log.kept) <= np.bincount(project, log.kept) / 2
    log.skip(refunded & mostly_kept[project], "the pledge was refunded, unlike most of its campaign's")
