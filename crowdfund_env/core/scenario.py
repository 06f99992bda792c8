"""Validated scenarios, and their TOML and JSON files."""

import hashlib
import json
import math
import tomllib
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self, runtime_checkable

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator

from .errors import InputError, unknown
from .files import read_text, write_atomic

FORMAT = 1
MAX_FILE_BYTES = 16 * 2**20


class Section(BaseModel):
    """One table of a scenario file: frozen, finite, and with no key but its own."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key, value in data.items():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
            if isinstance(value, bool) and cls.model_fields[key].annotation is not bool:
                raise ValueError(f"{key} cannot be {str(value).lower()}")
        return data


class BaseScenario(Section):
    """What the scenarios of every family share.

    ``notes`` are caveats that every output based on the scenario repeats.
    """

    env_id: ClassVar[str]
    builtin_folder: ClassVar[Path]

    format: int = FORMAT
    name: str = "custom"
    description: str = ""
    notes: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _check_format_first(cls, data: Any) -> Any:
        # A newer file would otherwise be refused for its new keys, which hides the fix.
        found = data.get("format") if isinstance(data, Mapping) else None
        if isinstance(found, int) and found > FORMAT:
            raise ValueError(f"format {found} is newer than this release reads ({FORMAT}); upgrade crowdpromo")
        return data

    @field_validator("format")
    @classmethod
    def _check_format(cls, found: int) -> int:
        if found != FORMAT:
            raise ValueError(f"must be {FORMAT}, not {found}")
        return found

    @classmethod
    def builtin_names(cls) -> list[str]:
        return sorted(path.stem for path in cls.builtin_folder.glob("*.toml"))

    @classmethod
    def load(cls, source: "str | PathLike[str] | BaseScenario") -> Self:
        """Return the built-in scenario of that name, or the one in that TOML or JSON file."""
        if isinstance(source, cls):
            return source
        if isinstance(source, BaseScenario):
            raise InputError(f"scenario {source.name!r} is for {source.env_id}, not {cls.env_id}")
        if isinstance(source, ScenarioGenerator):
            raise InputError("this needs one fixed scenario, not a generator; pass generator.sample(seed)")
        if not isinstance(source, str | PathLike):
            raise InputError(f"a scenario is a built-in name, a path or a Scenario, not {source!r:.60}")
        path, builtins = Path(source), cls.builtin_names()
        if source in builtins:
            path = cls.builtin_folder / f"{source}.toml"
        elif isinstance(source, str) and source == path.stem and not path.is_file():
            raise InputError(unknown(f"{cls.env_id} scenario", source, builtins))
        return cls.from_dict({"name": path.stem, **_parse(path)}, origin=str(path))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], origin: str = "scenario") -> Self:
        """Build a scenario from the keys of its file; errors begin with ``origin``."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"{origin}: {describe(error)}") from None

    def to_dict(self) -> dict[str, Any]:
        """The keys of this scenario's file, less those at their defaults."""
        return {"format": self.format, **self.model_dump(mode="json", exclude_defaults=True)}

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some keys changed."""
        return self.from_dict({**dict(self), **changes})

    def save(self, path: str | PathLike[str]) -> None:
        """Write a scenario file: JSON if ``path`` ends in ``.json``, otherwise TOML."""
        path, data = Path(path), self.to_dict()
        as_json = path.suffix.lower() == ".json"
        write_atomic(path, json.dumps(data, indent=2) + "\n" if as_json else tomli_w.dumps(data))

    def digest(self) -> str:
        """A hash of the content, the same whatever the scenario is called."""
        content = {k: v for k, v in self.to_dict().items() if k not in ("name", "description", "notes")}
        return hashlib.sha256(json.dumps([self.env_id, content], sort_keys=True).encode()).hexdigest()

    def score_unit(self) -> tuple[float, str]:
        """What one unit of return is worth, and in what, where people think in another unit."""
        return 1.0, ""


@runtime_checkable
class ScenarioGenerator(Protocol):
    """Draws scenarios of one fixed size."""

    def sample(self, seed: int) -> Any: ...


def check_sums_to_one(what: str, chances: Iterable[float], verb: str = "sum") -> None:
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


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_FILE_BYTES)
    as_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats) if as_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid {'JSON' if as_json else 'TOML'}: {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: must hold one table of keys, not a {type(data).__name__}")
    return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} is given twice")
        table[key] = value
    return table
