"""An env's spec that can be written as JSON whatever its scenario, as Minari and others need."""

import copy
import dataclasses

from gymnasium.envs.registration import EnvSpec

from .scenarios.serialisation import option_to_data

_JSON_TYPES = (str, int, float, dict, type(None))


class SerialisableSpec(EnvSpec):
    """Keeps the arguments as they were given, and turns them into data in ``to_json``."""

    def to_json(self) -> str:
        """The spec as text, from which ``gym.make(EnvSpec.from_json(text))`` makes the same env."""
        return _as_data(self).to_json()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EnvSpec):
            return NotImplemented
        try:
            return vars(self) == vars(other) or _as_data(self) == _as_data(other)
        except TypeError:  # a generator with no JSON form
            return False


def serialisable(spec: EnvSpec | None) -> EnvSpec | None:
    """The spec that ``gym.make`` assigns, as a ``SerialisableSpec`` if it needs to be one."""
    if type(spec) is EnvSpec and not all(isinstance(value, _JSON_TYPES) for value in spec.kwargs.values()):
        return _recast(spec, SerialisableSpec)
    return spec


def _recast(spec: EnvSpec, kind: type[EnvSpec]) -> EnvSpec:
    return kind(**{each.name: copy.copy(getattr(spec, each.name)) for each in dataclasses.fields(spec) if each.init})


def _as_data(spec: EnvSpec) -> EnvSpec:
    plain = _recast(spec, EnvSpec)
    plain.kwargs = {name: option_to_data(value) for name, value in spec.kwargs.items()}
    return plain
