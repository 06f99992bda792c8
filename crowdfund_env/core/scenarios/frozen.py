"""Dicts and lists that can be read, compared and saved as usual, but not changed."""

from typing import NoReturn, TypeVar

K = TypeVar("K")
V = TypeVar("V")


def _refuse(self: object, *arguments: object, **keywords: object) -> NoReturn:
    raise TypeError("a scenario cannot be changed; edit its to_dict() and call from_dict(), or use replace()")


class FrozenDict(dict[K, V]):
    """A dict that refuses changes. ``dict(it)`` and ``it.copy()`` give a plain one."""

    __slots__ = ()
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict[K, V]]]:
        return FrozenDict, (dict(self),)


class FrozenList(list[V]):
    """A list that refuses changes. ``list(it)`` and ``it.copy()`` give a plain one."""

    __slots__ = ()
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))

    def __reduce__(self) -> tuple[type, tuple[list[V]]]:
        return FrozenList, (list(self),)


_CONTAINERS = frozenset({dict, list, tuple, set})


def frozen(value: object) -> object:
    """``value``, with each plain dict, list and set in it replaced by a copy that cannot change."""
    if type(value) is dict:
        if _CONTAINERS.isdisjoint(map(type, value.values())):  # the usual case, and much the quicker
            return FrozenDict(value)
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    if type(value) is list:
        return FrozenList(map(frozen, value))
    if type(value) is tuple and not _CONTAINERS.isdisjoint(map(type, value)):
        return tuple(map(frozen, value))
    if type(value) is set:
        return frozenset(value)
    return value


def freeze_values(fields: dict[str, object]) -> None:
    """Replace each value of ``fields`` by its ``frozen`` form."""
    for name, value in fields.items():
        if type(value) in _CONTAINERS:
            fields[name] = frozen(value)
