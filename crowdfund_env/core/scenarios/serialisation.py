"""Scenarios and generators as JSON data, so that an env's spec can be stored and the env made again.

A scenario becomes the keys of its file. A generator becomes ``{"format": 1, "generator": NAME, "fields": {...}}``.
Reading imports nothing that the data names: it finds the suite's own generators, and those already imported.
"""

import dataclasses
import datetime
import itertools
import os
import pkgutil
import sys
from collections.abc import Iterator, Mapping
from enum import Enum
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from .base import BaseScenario, ScenarioGenerator, Section
from .pool import ScenarioPool

FORMAT = 1

_SUITE = __name__.partition(".")[0]


def option_to_data(value: object) -> object:
    """The JSON form of one of an env's arguments. A value of no known kind is left as it is."""
    if isinstance(value, BaseScenario):
        return value.to_dict()
    if isinstance(value, ScenarioGenerator):
        return _generator_to_data(value)
    if isinstance(value, list | tuple):
        return [option_to_data(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Enum):
        return value.value
    return value.item() if isinstance(value, np.generic) else value


def source_from_data(data: Mapping[str, object], scenario_type: type[BaseScenario]) -> BaseScenario | ScenarioGenerator:
    """The scenario or generator that ``option_to_data`` wrote.

    Raises:
        InputError: The data is damaged, is from a newer release, or names no known generator.
    """
    if "generator" not in data:
        return scenario_type.from_dict(data)
    try:
        return _generator_from_data(data)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"cannot make the generator {data['generator']!r:.60} from its fields: {error}") from None


def _generator_to_data(generator: object) -> dict[str, object]:
    kind = type(generator)
    if not dataclasses.is_dataclass(generator):
        # A TypeError is what json raises, and so what callers of to_json catch.
        raise TypeError(f"the generator {kind.__name__} cannot be written as JSON; make it a dataclass")
    is_ours = kind.__module__.partition(".")[0] == _SUITE
    name = kind.__name__ if is_ours else f"{kind.__module__}:{kind.__qualname__}"
    fields = {each.name: getattr(generator, each.name) for each in dataclasses.fields(generator) if each.init}
    return {"format": FORMAT, "generator": name, "fields": {key: _field_to_data(fields[key]) for key in fields}}


def _generator_from_data(data: Mapping[str, Any]) -> ScenarioGenerator:
    found = data.get("format")
    if isinstance(found, int) and found > FORMAT:
        raise InputError(f"generator format {found} is newer than this release reads ({FORMAT}); upgrade crowdpromo")
    if found != FORMAT:
        raise InputError(f"a generator's format must be {FORMAT}, not {found!r:.60}")
    kind = generator_class(str(data["generator"]))
    return kind(**{name: _field_from_data(value) for name, value in data["fields"].items()})


def _field_to_data(value: object) -> object:
    """What JSON has no type for is wrapped in a table, whose first key says what it was."""
    if isinstance(value, Section):
        return {"section": type(value).__name__, "keys": value.model_dump(mode="json", exclude_defaults=True)}
    if isinstance(value, list):
        return [_field_to_data(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _field_to_data(list(value))}
    if isinstance(value, Mapping):
        return {"pairs": [_field_to_data(list(pair)) for pair in value.items()]}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist(), "dtype": value.dtype.name}
    if type(value) is datetime.date:
        return {"date": value.isoformat()}
    return option_to_data(value)


def _field_from_data(data: Any) -> Any:
    match data:
        case list():
            return [_field_from_data(item) for item in data]
        case {"section": name, "keys": keys}:
            return _section_class(name).model_validate(keys)
        case {"tuple": items}:
            return tuple(_field_from_data(items))
        case {"pairs": pairs}:
            return dict(_field_from_data(pairs))
        case {"array": values, "dtype": dtype}:
            return np.array(values, dtype)
        case {"date": day}:
            return datetime.date.fromisoformat(day)
        case {"generator": _}:
            return _generator_from_data(data)
    return data


def generator_class(name: str) -> type[ScenarioGenerator]:
    """One of the suite's generators, or one named ``module:Class`` that has been imported."""
    module, is_foreign, path = name.partition(":")
    if is_foreign:
        found: Any = sys.modules.get(module)
        for part in path.split("."):
            found = getattr(found, "__dict__", {}).get(part)  # getattr could run a module's lazy imports
        if not _is_generator_class(found):
            raise InputError(f"{name!r:.100} is not a generator that has been imported; import its module first")
        return found
    known = []
    kinds: Iterator[type[ScenarioGenerator]] = itertools.chain([ScenarioPool], suite_generators())
    for kind in kinds:
        if kind.__name__ == name:
            return kind
        known.append(kind.__name__)
    raise InputError(unknown("generator", name[:60], known))


def suite_generators() -> Iterator[type[ScenarioGenerator]]:
    """Each of the suite's generator classes, once. Packages are imported only as far as the caller reads."""
    seen = set()
    for kind in _generators_found():
        if kind not in seen:
            seen.add(kind)
            yield kind


def _generators_found() -> Iterator[type[ScenarioGenerator]]:
    """Those in a ``generator.py`` of any of the suite's packages, then those among the packages' public names."""
    folders = pkgutil.iter_modules(import_module(_SUITE).__path__, f"{_SUITE}.")
    packages = [each.name for each in folders if each.ispkg and not each.name.endswith(".cli")]
    for package in packages:
        if find_spec(f"{package}.generator"):
            yield from filter(_is_generator_class, vars(import_module(f"{package}.generator")).values())
    for module in map(import_module, packages):
        yield from filter(_is_generator_class, (getattr(module, name) for name in getattr(module, "__all__", ())))


def _is_generator_class(found: object) -> bool:
    return isinstance(found, type) and dataclasses.is_dataclass(found) and callable(getattr(found, "sample", None))


def _section_class(name: str) -> type[Section]:
    pending = [Section]
    for kind in pending:
        if kind.__name__ == name:
            return kind
        pending += kind.__subclasses__()
    raise InputError(f"no kind of scenario called {name!r:.60} has been imported")
