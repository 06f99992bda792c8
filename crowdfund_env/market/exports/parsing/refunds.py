"""Money that leaves a campaign again: refunds, chargebacks and withdrawn pledges."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ....core.types import Flags, Floats, Ints
from ..records import Pledges, Projects
from ..remarks import skipped
from ..sheets import Sheet
from ..vocabulary import REVERSAL, takes_back


def signed_amounts(log: Sheet, project: Ints, amount: Floats) -> tuple[Floats, Flags]:
    """Amounts, below zero on each row that takes money back; and the rows that cancel out, whatever their state."""
    outgoing = amount < 0
    undone = np.zeros(len(amount), bool)  # by its state or its kind
    if kind := log.get("kind"):
        outgoing |= kind.where(lambda value: REVERSAL.within(value) and takes_back(value))
        undone |= kind.where(takes_back)
    if state := log.get("state"):
        undone |= state.where(takes_back)
    if "id" in log and undone.any():  # a pledge's later row may report its refund
        ids = log["id"].text()
        paid = set(ids[log.kept & ~undone & ~outgoing & ~log["id"].blank()])
        outgoing |= undone & np.array([id_ in paid for id_ in ids], bool)
    elif kind and (events := undone & ~outgoing & kind.where(takes_back)).any():
        outgoing |= _paired(events, ~undone & ~outgoing & log.kept, project, amount)
    netted = outgoing & undone
    if state and netted.any():  # a payment that is marked as refunded too stays, since its refund is taken off
        same_state = project * len(state.values) + state.codes
        netted |= _paired(undone & ~outgoing & log.kept, netted & log.kept, same_state, np.abs(amount))
    return np.where(outgoing, -np.abs(amount), amount), netted


def refunded_parts(log: Sheet, project: Ints, amount: Floats, refunded: Floats) -> Floats:
    """What to take off each row for a column of the amounts ``refunded``.

    A campaign that fails refunds most of its pledges whole, which counted until then. A refund's own row is enough.
    """
    refunded = np.abs(np.nan_to_num(refunded))
    paid = log.kept & (amount > 0)
    has_failed = np.bincount(project, paid & (refunded >= amount)) > np.bincount(project, paid) / 2
    has_own_rows = np.bincount(project, log.kept & (amount < 0)) > 0
    return np.where((has_failed | has_own_rows)[project], 0, refunded)


def _paired(rows: Flags, others: Flags, group: Ints, amount: Floats) -> Flags:
    """Those of ``rows`` that each find one of ``others`` with the same group and amount."""
    unpaired = Counter(zip(group[others], amount[others], strict=True))
    paired = np.zeros(len(rows), bool)
    for row in np.flatnonzero(rows):
        paired[row] = unpaired[group[row], amount[row]] > 0
        unpaired[group[row], amount[row]] -= 1
    return paired


def without_final_refunds(log: Pledges, projects: Projects, origin: str) -> Pledges:
    """A campaign that fails refunds its pledges, which counted until then. No later refund undoes a success."""
    afterwards = (log.amount < 0) & (log.day > projects.deadline[log.project])
    if not afterwards.any():
        return log
    net = projects.opening + np.bincount(log.project, log.amount, len(projects))
    at_deadline = net - np.bincount(log.project, log.amount * afterwards, len(projects))
    least = np.where(at_deadline >= projects.goal, projects.goal, at_deadline / 2)
    final = afterwards & (net < least)[log.project]
    skipped(origin, "refunded after its campaign ended", int(final.sum()))
    return log[~final]


def counted_once_paid(log: Pledges) -> Pledges:
    """A row with money has some pledge, and any other has none."""
    return replace(log, count=np.where(log.amount > 0, np.where(log.count == 0, 1, log.count), 0 * np.abs(log.count)))
