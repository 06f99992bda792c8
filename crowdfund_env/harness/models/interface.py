"""Which form of observations and actions an outside policy was trained on: entities, flat actions, padding."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product

from gymnasium import spaces

from ...core.entities import EntitySpace, Slots
from ...core.errors import InputError, Unsupported
from ...core.scenarios.base import BaseScenario
from ...core.types import Options
from ..envs import make_envs, without_interface
from .wrapper_stack import WrapperStack


def padded_options(scenario: BaseScenario, options: Options, padding: Options) -> Options:
    """For a policy that shows no spaces: on entities or flat actions, it gets a track's ``padding``, as in training.

    Raises:
        Unsupported: If the scenario cannot be offered in that form.
    """
    if options == without_interface(options):
        return options
    return _checked(scenario, {**padding, **options})


def fitting_options(
    model: object, scenario: BaseScenario, options: Options, wrap: Callable[[Options], WrapperStack], padding: Options
) -> Options:
    """``options``, with whatever more it takes to give the env a model's own spaces. A reloaded model needs that.

    ``wrap`` puts the model's wrappers round an env with the options that it is given.

    Raises:
        Unsupported: If the scenario cannot be offered in that form.
    """
    observations = getattr(model, "observation_space", None)
    actions = getattr(model, "action_space", None)
    if not (isinstance(observations, spaces.Space) and isinstance(actions, spaces.Space)):
        return padded_options(scenario, options, padding)
    for more in _forms(observations, padding):
        # A form that the env or a wrapper refuses is not the model's.
        with suppress(InputError):
            env = wrap({**more, **options}).env
            if (_shape(env.observation_space), _shape(env.action_space)) == (_shape(observations), _shape(actions)):
                return {**more, **options}
    return options if options == without_interface(options) else _checked(scenario, options)


def _forms(observations: spaces.Space, padding: Options) -> Iterator[dict[str, object]]:
    """The env as it is comes first."""
    views: list[Options] = [{}]
    if isinstance(observations, spaces.Dict):
        views.append({"observation": "entities"})
    paddings: list[Options] = [{}, padding] if padding else [{}]
    if isinstance(observations, EntitySpace) and isinstance(observations.layout.actions, Slots):
        paddings.append({"pad_rows": observations.layout.rows, "pad_slots": observations.layout.actions.count})
    for view, sizes, listing in product(views, paddings, ({}, {"flat_actions": True})):
        yield {**view, **sizes, **listing}


def _shape(space: spaces.Space) -> object:
    if isinstance(space, spaces.Dict):
        return {key: _shape(part) for key, part in space.items()}
    if isinstance(space, spaces.MultiDiscrete):
        return space.nvec.tolist()
    if isinstance(space, spaces.MultiBinary):
        return [2] * spaces.flatdim(space)  # which multi_discrete offers with the same meaning
    return int(space.n) if isinstance(space, spaces.Discrete) else space.shape


def _checked(scenario: BaseScenario, options: Options) -> Options:
    """A wrong option stays an ``InputError``."""
    make_envs(scenario, 1, without_interface(options))
    try:
        make_envs(scenario, 1, options)
    except InputError as error:
        raise Unsupported(str(error)) from None
    return options
