"""Validated scenarios, and their TOML and JSON files."""

import hashlib
import json
import math
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self, TypeAlias, get_args, get_origin, runtime_checkable

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator

from ..errors import InputError, unknown
from ..storage.files import read_text, write_atomic
from ..types import Json, JsonDict
from .frozen import freeze_values
from .notes import KINDS_KEY, Notes, stored_kinds, with_stored_kinds

FORMAT = 1
MAX_FILE_BYTES = 16 * 2**20
_DEEPEST_LIST = 4  # no key has more levels, so pydantic refuses a deeper one anyway


class Section(BaseModel):
    """One table of a scenario file: frozen to any depth, finite, and with no key but its own."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            return data
        for key, value in data.items():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
            if isinstance(value, bool) and cls.model_fields[key].annotation is not bool:
                raise ValueError(f"{key} cannot be {str(value).lower()}")
            if key in _keys_without_bools(cls) and _holds_bool(value):
                raise ValueError(f"{key} cannot hold true or false")
        return data

    def model_post_init(self, context: object, /) -> None:
        # pydantic freezes only the attributes, and one scenario is shared by every policy and env of a run.
        freeze_values(self.__dict__)

    def model_copy(self, *, update: Mapping[str, object] | None = None, deep: bool = False) -> Self:
        """pydantic's copy, which does not validate ``update``, frozen like the original."""
        copy = super().model_copy(update=update, deep=deep)
        freeze_values(copy.__dict__)
        return copy


@cache
def _keys_without_bools(kind: type[Section]) -> frozenset[str]:
    """The keys in whose lists and tables pydantic would read true as 1. A section inside checks its own."""
    return frozenset(key for key, field in kind.model_fields.items() if not _admits_bools(field.annotation))


def _admits_bools(annotation: object) -> bool:
    is_section = get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return is_section or annotation is bool or annotation is Any or any(map(_admits_bools, get_args(annotation)))


def _holds_bool(value: object, depth: int = _DEEPEST_LIST) -> bool:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
    kinds = set(map(type, items))
    is_nested = depth > 0 and any(issubclass(kind, dict | list | tuple) for kind in kinds)
    return bool in kinds or (is_nested and any(_holds_bool(item, depth - 1) for item in items))


class BaseScenario(Section):
    """What the scenarios of every family share.

    ``notes`` are caveats that every output based on the scenario repeats.
    """

    env_id: ClassVar[str]
    builtin_folder: ClassVar[Path]

    format: int = FORMAT
    name: str = "custom"
    description: str = ""
    notes: Notes = ()

    @model_validator(mode="before")
    @classmethod
    def _check_format_first(cls, data: object) -> object:
        # A newer file would otherwise be refused for its new keys, which hides the fix.
        found = data.get("format") if isinstance(data, Mapping) else None
        if isinstance(found, int) and found > FORMAT:
            raise ValueError(f"format {found} is newer than this release reads ({FORMAT}); upgrade crowdpromo")
        return with_stored_kinds(data)

    @field_validator("format")
    @classmethod
    def _check_format(cls, found: int) -> int:
        if found != FORMAT:
            raise ValueError(f"must be {FORMAT}, not {found}")
        return found

    @classmethod
    def builtin_names(cls) -> list[str]:
        """The names of the scenarios that come with the family."""
        return sorted(path.stem for path in cls.builtin_folder.glob("*.toml"))

    @classmethod
    def load(cls, source: "str | PathLike[str] | BaseScenario") -> Self:
        """Return the built-in scenario of that name, or the one in that TOML or JSON file.

        Args:
            source: A built-in name, a path, or a scenario of this class, which is returned as it is.

        Returns:
            The validated scenario.

        Raises:
            InputError: There is no such scenario, its file is wrong, or it is for another env.
        """
        if isinstance(source, cls):
            return source
        if isinstance(source, BaseScenario):
            raise InputError(f"scenario {source.name!r} is for {source.env_id}, not {cls.env_id}")
        if isinstance(source, ScenarioGenerator):
            raise InputError("this needs one fixed scenario, not a generator; pass generator.sample(seed)")
        if not isinstance(source, str | PathLike):
            raise InputError(f"a scenario is a built-in name, a path or a Scenario, not {source!r:.60}")
        path = Path(source)
        builtins = cls.builtin_names()
        if source in builtins:
            path = cls.builtin_folder / f"{source}.toml"
        elif isinstance(source, str) and source == path.stem and not path.is_file():
            raise InputError(unknown(f"{cls.env_id} scenario", source, builtins))
        return cls.from_dict({"name": path.stem, **_parse(path)}, origin=str(path))

    @classmethod
    def from_dict(cls, data: Mapping[str, object], origin: str = "scenario") -> Self:
        """Build a scenario from the keys of its file.

        Args:
            data: The keys, as ``to_dict`` gives them.
            origin: What an error's message begins with, such as the file's name.

        Returns:
            The validated scenario.

        Raises:
            InputError: A key is unknown, missing or wrong.
        """
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"{origin}: {describe(error)}") from None

    def to_dict(self) -> dict[str, Any]:
        """The keys of this scenario's file, less those at their defaults, as new dicts and lists."""
        return {
            "format": self.format,
            **self.model_dump(mode="json", exclude_defaults=True),
            **stored_kinds(self.notes),
        }

    def replace(self, **changes: object) -> Self:
        """A validated copy with some keys changed.

        Args:
            **changes: New values, by the keys of the scenario's file.

        Returns:
            The copy. This scenario stays as it is.

        Raises:
            InputError: A key is unknown, or a value is wrong.
        """
        return self.from_dict({**dict(self), **changes})

    def save(self, path: str | PathLike[str]) -> None:
        """Write a scenario file, whole or not at all.

        Args:
            path: Where to write: JSON if it ends in ``.json``, otherwise TOML.

        Raises:
            OSError: The file cannot be written.
        """
        path = Path(path)
        data = self.to_dict()
        as_json = path.suffix.lower() == ".json"
        write_atomic(path, json.dumps(data, indent=2) + "\n" if as_json else tomli_w.dumps(data))

    def digest(self) -> str:
        """A hash of the content, the same whatever the scenario is called."""
        content = {k: v for k, v in self.to_dict().items() if k not in ("name", "description", "notes", KINDS_KEY)}
        return hashlib.sha256(json.dumps([self.env_id, content], sort_keys=True).encode()).hexdigest()

    def score_unit(self) -> tuple[float, str]:
        """What one unit of return is worth, and in what, where people think in another unit."""
        return 1.0, ""


@runtime_checkable
class ScenarioGenerator(Protocol):
    """Draws scenarios of one fixed size."""

    def sample(self, seed: int) -> BaseScenario:
        """The scenario for ``seed``, the same on every call. A seed is a whole number, 0 or more."""


OneScenario: TypeAlias = str | PathLike[str] | BaseScenario

ScenarioSource: TypeAlias = OneScenario | Sequence[OneScenario] | ScenarioGenerator | Mapping[str, object] | None
"""What an env plays: a built-in name, a path, a scenario, a list of those, a generator, a scenario or generator as a
stored spec holds it, or the default."""


def check_sums_to_one(what: str, chances: Iterable[float], verb: str = "sum") -> None:
    """For a validator: raise a ``ValueError`` about ``what`` unless the chances sum to 1."""
    if not math.isclose(total := math.fsum(chances), 1, abs_tol=1e-6):
        raise ValueError(f"{what} must sum to 1, but {verb} to {total:.8g}")


def describe(error: ValidationError) -> str:
    """Word the first fault that pydantic found: where it is, what is wrong, and what stood there."""
    fault = error.errors(include_url=False)[0]
    where = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in fault["loc"] if p != "[key]")
    if fault["type"] == "value_error":
        what = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        what = "this key is required"
    elif fault["type"] in ("too_long", "too_short"):
        what = fault["msg"].replace("Tuple ", "").replace("Dictionary ", "").replace(" after validation", "")
    else:
        expected = fault["msg"].replace("Input should", "must").replace("tuple", "list")
        what = f"{expected}, not {fault['input']!r:.60}"
    return f"{where.lstrip('.')}: {what}" if where else what


def _parse(path: Path) -> JsonDict:
    text = read_text(path, MAX_FILE_BYTES)
    as_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats) if as_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid {'JSON' if as_json else 'TOML'}: {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: must hold one table of keys, not a {type(data).__name__}")
    return data


def _without_repeats(pairs: list[tuple[str, Json]]) -> JsonDict:
    table: JsonDict = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} is given twice")
        table[key] = value
    return table
