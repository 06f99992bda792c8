"""The ways to name many scenarios at once: a list, a folder, or a generator with its arguments."""

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ..errors import InputError
from ..rng import seed_key
from .base import BaseScenario, ScenarioGenerator, ScenarioSource
from .serialisation import generator_class, source_from_data

MAX_LISTED = 100_000

_CALL = re.compile(r"[A-Z]\w*(\(.*)?", re.DOTALL)
_LONGEST_CALL = 1_000
_SUFFIXES = (".toml", ".json")


@dataclass(frozen=True)
class ScenarioList:
    """Some scenarios as a generator, which picks each equally often."""

    scenarios: tuple[BaseScenario, ...]

    def sample(self, seed: int) -> BaseScenario:
        """The scenario at ``seed``, counting round the list."""
        return self.scenarios[seed_key(seed) % len(self.scenarios)]


def resolve_source(source: ScenarioSource, kind: type[BaseScenario]) -> BaseScenario | ScenarioGenerator:
    """The one scenario, the ``ScenarioList`` or the generator that ``source`` stands for.

    Args:
        source: A scenario, its name or its file; a generator, or text such as ``RandomMarkets(5, slots=2)``; or a
            list of scenarios, a folder of their files, or their names parted by commas.
        kind: The env's class of scenario.

    Raises:
        InputError: If it is none of these, or is for another env.
    """
    if isinstance(source, Mapping):
        return source_from_data(source, kind)
    if isinstance(source, type):
        raise InputError(f"{source.__name__} is a class; call it, as in {source.__name__}()")
    if isinstance(source, ScenarioGenerator):
        return source
    if isinstance(source, list | tuple):
        return _listed(source, kind)
    if isinstance(source, str | PathLike) and not _is_one_scenario(source, kind):
        return _named(source, kind)
    return kind.load(source)  # type: ignore[arg-type]


def generator_named(text: str) -> ScenarioGenerator:
    """One of the suite's generators, from text such as ``RandomMarkets(5, slots=2)``. Nothing in it is run.

    Raises:
        InputError: If there is no such generator, or its arguments are wrong.
    """
    name, bracket, _ = text.partition("(")
    kind = generator_class(name)
    positional, named = _arguments(text) if bracket else ([], {})
    try:
        return kind(*positional, **named)
    except TypeError as error:
        raise InputError(f"{text}: {str(error).replace('.__init__()', '')}") from None


def _arguments(text: str) -> tuple[list[object], dict[str, object]]:
    try:
        call = ast.parse(text[:_LONGEST_CALL], mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and len(text) <= _LONGEST_CALL:
            positional = [ast.literal_eval(value) for value in call.args]
            return positional, {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise InputError(f"{text!r:.100}: write a generator with plain values, as in RandomMarkets(5, staggered=True)")


def _is_one_scenario(source: str | PathLike[str], kind: type[BaseScenario]) -> bool:
    """A built-in name or a file wins over any other reading of the text."""
    try:
        return not source or source in kind.builtin_names() or Path(source).is_file()
    except OSError:  # too long for a path, as a list of names may be
        return False


def _named(source: str | PathLike[str], kind: type[BaseScenario]) -> BaseScenario | ScenarioGenerator:
    if isinstance(source, str) and _CALL.fullmatch(source) and ("(" in source or _is_generator_name(source)):
        return generator_named(source)
    if isinstance(source, str) and "," in source:
        return _listed([name.strip() for name in source.split(",")], kind)
    if not Path(source).is_dir():
        return kind.load(source)
    files = sorted(path for path in Path(source).iterdir() if path.suffix.lower() in _SUFFIXES)
    if not files:
        raise InputError(f"{source} is a folder with no .toml or .json scenario in it")
    return _listed(files, kind)


def _is_generator_name(name: str) -> bool:
    try:
        generator_class(name)
    except InputError:
        return False
    return True


def _listed(sources: Sequence[object], kind: type[BaseScenario]) -> BaseScenario | ScenarioList:
    """A list of one is that scenario."""
    if not 1 <= len(sources) <= MAX_LISTED:
        raise InputError(f"a list of scenarios must hold 1 to {MAX_LISTED:,}, not {len(sources):,}")
    scenarios = tuple(
        kind.from_dict(source) if isinstance(source, Mapping) else kind.load(source)  # type: ignore[arg-type]
        for source in sources
    )
    return scenarios[0] if len(scenarios) == 1 else ScenarioList(scenarios)
