"""What the network reads of an observation: the rows that hold an entity, packed one after another."""

from typing import NamedTuple

import numpy as np

from crowdfund_env import InputError
from crowdfund_env.core.compilation.jit import kernel, unsigned
from crowdfund_env.core.entities import Column, EntityLayout, EntityObservations, Slots
from crowdfund_env.core.types import Ints, Numbers, Observations

_MARGIN = np.float32(2e-3)  # keeps the logit of a range's end finite
_INPUT_LIMIT = np.float32(6)  # in standard deviations
_LEAST_SPREAD = 0.03


class InputNames(NamedTuple):
    """The columns that a network reads."""

    rows: list[str]
    shared: list[str]

    @classmethod
    def of(cls, layout: EntityLayout) -> "InputNames":
        unread = (*layout.groups, layout.duration)
        rows, shared = (
            [column.name for column in features if column.common and column.name not in unread]
            for features in (layout.features, layout.global_features)
        )
        return cls(rows, shared)


class Grouping(NamedTuple):
    """Which of N rows belong together."""

    members: Ints  # (N): each row's group
    sizes: Observations  # (groups, 1), and 1 for an empty one


class Packed(NamedTuple):
    """N rows from B observations."""

    rows: Observations  # (N, row inputs)
    shared: Observations  # (B, global inputs)
    starts: Ints  # (B + 1): where each observation's rows begin
    places: Ints  # (N): each row's place in its observation
    owners: Grouping  # by observation
    groups: list[Grouping]  # by each of the layout's groups


def first_scaling(features: int) -> Observations:
    """A centre and a scale for each input, which suit any features until they are fitted."""
    return np.repeat(np.array([[0.5, 0.0], [3.0, 0.3]], np.float32), features, axis=1)


def fit_scaling(scaling: Observations, inputs: Observations) -> None:
    """Standardise inputs that were read with ``scaling``. One that never varied is ignored from now on."""
    centre, scale = scaling
    centre += inputs.mean(axis=0, dtype=float) / scale
    spread = inputs.std(axis=0, dtype=float) / scale
    scale[:] = (np.ptp(inputs, axis=0) > 0) / np.maximum(spread, _LEAST_SPREAD)


class _Reader(NamedTuple):
    """Turns columns into shares of their ranges."""

    columns: Ints
    lows: Observations
    factors: Observations

    @classmethod
    def of(cls, features: tuple[Column, ...], names: list[str]) -> "_Reader":
        """A column that a scenario lacks, as it has that effect switched off, reads 0."""
        known = {column.name: (k, column.low, 1 / (column.high - column.low)) for k, column in enumerate(features)}
        columns, lows, factors = zip(*(known.get(name, (0, 0, 0)) for name in names), strict=True)
        return cls(np.array(columns), np.array(lows, np.float32), np.array(factors, np.float32))

    def read(self, values: Observations, scaling: Observations) -> Observations:
        """Each share and its logit, which is the log of an amount that is shown as x / (x + h)."""
        shares, odds = np.empty((2, len(values), len(self.columns)), np.float32)
        _shares_and_odds(self, values, shares, odds)
        inputs = np.empty((len(values), 2 * len(self.columns)), np.float32)
        _standardise(shares, np.log(odds, out=odds), scaling, inputs)
        return inputs


class Packer:
    """Packs the observations of one layout, for a network that reads ``names``.

    One global input is added, the rows' competition for a slot, since a mean over the rows does not show it.
    """

    def __init__(self, layout: EntityLayout, names: InputNames) -> None:
        self.layout = layout
        self.names = names
        self._rows = _Reader.of(layout.features, names.rows)
        self._shared = _Reader.of((*layout.global_features, Column("")), [*names.shared, ""])
        self._groups = [layout.column(name) for name in layout.groups]
        self._slots = layout.actions.count if isinstance(layout.actions, Slots) else 1
        self.row_features = len(names.rows)
        self.shared_features = len(names.shared) + 1

    def __call__(
        self, observation: EntityObservations, row_scaling: Observations, shared_scaling: Observations
    ) -> Packed:
        mask = observation["mask"]
        found = np.flatnonzero(mask != 0)
        if not (mask.reshape(-1)[found] == 1).all():
            raise InputError("the mask must hold only 0 and 1; with VecNormalize, pass norm_obs=False")
        owners, places = np.divmod(found, mask.shape[1])
        counts = np.bincount(owners, minlength=len(mask))
        sizes = np.maximum(counts, 1).astype(np.float32)[:, None]
        entities = observation["entities"].reshape(mask.size, -1).take(found, axis=0)
        shared = np.hstack([observation["global"], self._slots / (sizes + self._slots)])
        return Packed(
            rows=self._rows.read(entities, row_scaling),
            shared=self._shared.read(shared, shared_scaling),
            starts=np.append(0, counts.cumsum()),
            places=places,
            owners=Grouping(owners, sizes),
            groups=[_grouping(owners, entities[:, column].astype(np.int64)) for column in self._groups],
        )


def _grouping(owners: Ints, labels: Ints) -> Grouping:
    members = owners * (labels.max(initial=0) + 1) + labels
    return Grouping(members, np.maximum(np.bincount(members), 1).astype(np.float32)[:, None])


def sum_by(values: Numbers, members: Ints, count: int) -> Numbers:
    """Add up the rows of each of ``count`` groups."""
    sums = np.zeros((count, values.shape[1]), values.dtype)
    _add_rows(np.ascontiguousarray(values), members, sums)
    return sums


@kernel(allocates=False)
def _add_rows(values: Numbers, members: Ints, sums: Numbers) -> None:
    for n in range(len(values)):
        total, row = sums[members[n]], values[n]
        for k in range(unsigned(len(row))):
            total[k] += row[k]


@kernel(allocates=False)
def _shares_and_odds(reader: _Reader, values: Observations, shares: Observations, odds: Observations) -> None:
    for n in range(len(values)):
        for k in range(unsigned(len(reader.columns))):
            shares[n, k] = share = (values[n, reader.columns[k]] - reader.lows[k]) * reader.factors[k]
            odds[n, k] = (share + _MARGIN) / (np.float32(1) + _MARGIN - share)


@kernel(allocates=False)
def _standardise(shares: Observations, logits: Observations, scaling: Observations, out: Observations) -> None:
    width = unsigned(shares.shape[1])
    for n in range(len(out)):
        for k in range(width):
            out[n, k] = shares[n, k]
            out[n, width + k] = logits[n, k]
        for k in range(width + width):
            out[n, k] = min(max((out[n, k] - scaling[0, k]) * scaling[1, k], -_INPUT_LIMIT), _INPUT_LIMIT)
