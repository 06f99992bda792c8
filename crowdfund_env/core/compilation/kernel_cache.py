"""numba's disk cache, made to notice every change to a kernel and to survive damage.

numba watches only the kernel's own file. Yet the machine code also holds the kernel's options, the kernels that it
calls, the constants that any of them reads, and the order of its named tuples' fields.
"""

import hashlib
import pickle
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from enum import Enum
from types import CodeType, FunctionType, ModuleType

import numpy as np
from numba import config, types
from numba.core import caching, serialize
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

# Their versions stand for their code.
_LIBRARIES = ("numba", "numpy", "scipy")
_PLAIN_VALUES = (int, float, complex, str, bytes, Enum, np.generic, np.dtype, types.Type, type(None))


class KernelCache(caching.FunctionCache):
    """The cache of one kernel. A file that cannot be read, trusted or written costs one compilation.

    Before it loads a kernel, numba imports all that it can compile, and SciPy, which takes 0.4 s. A kernel that
    counts no references can hold no list, string or new array, and is loaded without them.
    """

    def __init__(self, dispatcher: Dispatcher, counts_references: bool) -> None:
        super().__init__(dispatcher.py_func)
        if not (hasattr(self, "_cache_file") and hasattr(caching.FunctionCache, "_index_key")):
            raise AttributeError("numba would ignore the checks below, and could load stale code")
        self._dispatcher = dispatcher
        self._counts_references = counts_references
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: object, target_context: object) -> object:
        with suppress(Exception):  # a damaged pickle can raise anything
            if not self._counts_references:
                rtsys.initialize(target_context)
                return self._load_overload(sig, target_context)
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: object, data: object) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            with suppress(Exception):
                self.flush()  # replaces a damaged index
                super().save_overload(sig, data)

    def _index_key(self, sig: Iterable[types.Type], codegen: object) -> tuple[Hashable, str]:
        settings = np.__version__, getattr(config, "BOUNDSCHECK", None)
        parts = [
            repr(settings),
            *_argument_types(getattr(sig, "args", sig)),
            *_Fingerprint().describe(self._dispatcher),
        ]
        return super()._index_key(sig, codegen), hashlib.sha256("\n".join(parts).encode()).hexdigest()


class _CheckedFiles(caching.IndexDataCacheFile):
    """Stores machine code with a checksum, since running damaged code, or another entry's, could do anything."""

    def save(self, key: tuple[Hashable, str], data: object) -> None:
        payload = serialize.dumps(data)
        super().save(key, (_checksum(key, payload), payload))

    def load(self, key: tuple[Hashable, str]) -> object:
        checksum, payload = super().load(key) or (b"", b"")
        return pickle.loads(payload) if checksum == _checksum(key, payload) else None


def _checksum(key: tuple[Hashable, str], payload: bytes) -> bytes:
    return hashlib.sha256(key[1].encode() + payload).digest()


def _argument_types(arguments: Iterable[types.Type]) -> Iterator[str]:
    for argument in arguments:
        yield str(argument)
        if isinstance(argument, types.NamedTuple | types.NamedUniTuple):
            yield repr(argument.fields)
        if isinstance(argument, types.BaseTuple):
            yield from _argument_types(getattr(argument, "types", ()))


class _Fingerprint:
    """Describes a kernel and all that it can reach, in words that are the same in every process."""

    def __init__(self) -> None:
        self._seen: set[Hashable] = set()

    def describe(self, value: object, names: tuple[str, ...] = ()) -> Iterator[str]:
        """``names`` are those that the code at hand uses: it can read no other attribute of a module."""
        if isinstance(value, Dispatcher):
            yield from self.describe(sorted(value.targetoptions.items()))
            yield from self.describe(sorted(value.locals.items()))
            yield from self.describe(value.py_func)
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, CodeType):
            yield repr((value.co_code, value.co_names, value.co_varnames))
            yield from self.describe(value.co_consts)
        elif isinstance(value, ModuleType):
            yield value.__name__
            if self._is_new((value, names), value.__name__):
                yield from self._named(vars(value), names)
        elif isinstance(value, tuple | list):
            yield repr((len(value), getattr(value, "_fields", None)))
            for item in value:
                yield from self.describe(item)
        else:
            yield _constant(value)

    def _function(self, function: FunctionType) -> Iterator[str]:
        yield f"{function.__module__}.{function.__qualname__}"
        if self._is_new(function, function.__module__ or ""):
            enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
            yield from self.describe((function.__code__, function.__defaults__, enclosed))
            yield from self._named(function.__globals__, tuple(_names(function.__code__)))

    def _named(self, namespace: dict[str, object], names: tuple[str, ...]) -> Iterator[str]:
        for name in names:
            if name in namespace:
                yield from self.describe(namespace[name], names)

    def _is_new(self, thing: Hashable, module: str) -> bool:
        if thing in self._seen or module.partition(".")[0] in _LIBRARIES:
            return False
        self._seen.add(thing)
        return True


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _constant(value: object) -> str:
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()))
    if isinstance(value, set | frozenset):
        return repr(sorted(map(repr, value)))
    if isinstance(value, _PLAIN_VALUES):
        return repr(value)
    if isinstance(value, type):
        members = [getattr(value, name, None) for name in ("_fields", "_field_defaults", "__members__")]
        return repr((value, members))
    return f"{type(value).__name__} {getattr(value, '__name__', '')}"
