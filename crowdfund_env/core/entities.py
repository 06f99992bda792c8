"""A problem as a set of like things, one a row: what ``observation="entities"`` shows, and how actions refer to it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from .compilation.jit import kernel
from .simulator import Simulator
from .types import Actions, Flags, Floats, Ints, Observations

NO_ENTITY = -1

Ids: TypeAlias = NDArray[np.int32]

EntityObservations: TypeAlias = dict[str, Observations]
"""``entities``, ``global`` and ``mask``, each with one leading row an episode."""


class Column(NamedTuple):
    """One feature, and its range.

    One that is not ``common`` is missing from some of the env's scenarios, so an agent for all of them cannot read it.
    """

    name: str
    low: float = 0.0
    high: float = 1.0
    common: bool = True


def columns(names: Iterable[str], low: float = 0.0) -> tuple[Column, ...]:
    """Features that run from ``low`` to 1."""
    return tuple(Column(name, low) for name in names)


@dataclass(frozen=True)
class Slots:
    """Each of ``count`` entries names a row whose column ``allowed`` is above 0. The number of rows names none."""

    count: int
    allowed: str


@dataclass(frozen=True)
class Subset:
    """A 0 or 1 for each row. The column ``size`` is the share of the room that a marked row takes up."""

    size: str


class Limit(NamedTuple):
    """Over the rows with one label in ``group``, the amounts times their ``size`` may add up to ``room``.

    Each names a column, and ``None`` stands for 1. A size x is shown as x / (1 + x), and 0 means that none is wanted.
    """

    group: str
    size: str | None = None
    room: str | None = None


@dataclass(frozen=True)
class Amounts:
    """A number from 0 to 1 for each row."""

    limits: tuple[Limit, ...] = ()


@dataclass(frozen=True)
class Levels:
    """One of ``count`` evenly spaced values, such as a price, which bears on all the rows."""

    count: int


class Option(NamedTuple):
    """Doing ``verb`` to a row, or with no row, to the whole problem."""

    verb: str
    row: int | None = None


@dataclass(frozen=True)
class Choices:
    """Value ``k`` of entry ``p`` means ``parts[p][k]``, where ``None`` is to do nothing.

    Each verb is also the name of a column, of the rows or the global ones, that is above 0 where it is allowed.
    """

    row_verbs: tuple[str, ...]
    global_verbs: tuple[str, ...]
    parts: tuple[tuple[Option | None, ...], ...]


ActionLayout: TypeAlias = Slots | Subset | Amounts | Levels | Choices


@dataclass(frozen=True)
class EntityLayout:
    """All that an agent needs to know of a family.

    ``groups`` are columns of whole-number labels, such as a pair's customer. Rows with the same label belong together.
    Where steps take unlike times, ``duration`` is the global column that shows the last one's, x, as x / (1 + x).
    """

    rows: int
    features: tuple[Column, ...]
    global_features: tuple[Column, ...]
    actions: ActionLayout
    groups: tuple[str, ...] = ()
    duration: str | None = None

    def column(self, name: str) -> int:
        """The place of one of the rows' features."""
        return [column.name for column in self.features].index(name)

    def global_column(self, name: str) -> int:
        """The place of one of the global features."""
        return [column.name for column in self.global_features].index(name)

    def padded(self, rows: int, slots: int) -> "EntityLayout":
        """This layout of ``Slots``, at other sizes."""
        assert isinstance(self.actions, Slots)
        return replace(self, rows=rows, actions=replace(self.actions, count=slots))


class EntitySpace(spaces.Dict):
    """The ``Dict`` of an entities observation. It carries its layout, since libraries hand a network only spaces."""

    def __init__(self, layout: EntityLayout) -> None:
        super().__init__(
            {
                "entities": box_of(layout.features, (layout.rows,)),
                "global": box_of(layout.global_features),
                "mask": spaces.Box(0, 1, (layout.rows,), np.float32),
            }
        )
        self.layout = layout


def box_of(features: tuple[Column, ...], leading: tuple[int, ...] = ()) -> spaces.Box:
    """The space of those features, with any ``leading`` axes before them."""
    low = np.array([column.low for column in features], np.float32)
    high = np.array([column.high for column in features], np.float32)
    return spaces.Box(np.tile(low, (*leading, 1)), np.tile(high, (*leading, 1)))


Sim = TypeVar("Sim", bound=Simulator)

EntityStep: TypeAlias = tuple[tuple[Floats, Flags, Flags], Floats]
"""What ``Simulator.advance`` returns, and the rewards by the rows as they stood before the step."""


class Entities(ABC, Generic[Sim]):
    """A family's simulator, seen as rows. An empty row holds zeros. Observations and ids are new arrays each time."""

    def __init__(self, simulator: Sim) -> None:
        self.simulator = simulator
        self.layout = self.describe()
        simulator.check_size(self.layout.rows * len(self.layout.features))
        self.places = np.tile(np.arange(self.layout.rows, dtype=np.int32), (simulator.size, 1))
        self.all_present = np.ones(self.places.shape, np.float32)

    @abstractmethod
    def describe(self) -> EntityLayout:
        """The rows, their columns, and how actions refer to them."""

    @abstractmethod
    def observe(self) -> EntityObservations:
        """Each episode's observation."""

    @abstractmethod
    def advance(self, actions: Actions, resting: Flags) -> EntityStep:
        """Step the simulator, and say which row earned what."""

    def ids(self) -> Ids:
        """Who is in each row, or ``NO_ENTITY``. By default, every row keeps its entity for the whole episode."""
        return self.places.copy()

    def ids_while(self, remaining: Ints) -> Ids:
        """The ``ids`` of entities that keep their rows as long as their entry of ``remaining`` is above 0."""
        ids = np.empty(self.places.shape, np.int32)
        _ids_while(remaining, ids)
        return ids

    def flat_blocks(self) -> list[tuple[int, int]]:
        """For padding a flat observation: how many features each of its blocks has for each row, and then in all."""
        return [(len(self.layout.features), len(self.layout.global_features))]

    def blank(self) -> tuple[Observations, Observations]:
        """Arrays for a kernel to fill with the rows' features and the global ones."""
        entities = np.empty((*self.places.shape, len(self.layout.features)), np.float32)
        return entities, np.empty((len(entities), len(self.layout.global_features)), np.float32)


@kernel(allocates=False)
def _ids_while(remaining: Ints, ids: Ids) -> None:
    for i in range(len(ids)):
        for row in range(ids.shape[1]):
            ids[i, row] = row if remaining[i, row] > 0 else NO_ENTITY


def observations(entities: Observations, shared: Observations, mask: Observations) -> EntityObservations:
    """The three arrays under their keys."""
    return {"entities": entities, "global": shared, "mask": mask}


def split_rows(flat: Observations, rows: int, width: int) -> tuple[Observations, Observations]:
    """Views of flat observations that hold ``width`` features for each row, and then the global ones."""
    return flat[:, : rows * width].reshape(-1, rows, width), flat[:, rows * width :]
