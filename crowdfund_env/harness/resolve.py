"""From what a user names to the scenario or policy it stands for."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from functools import partial, reduce
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, overload

from ..core.errors import InputError, unknown
from ..core.family import get_family
from ..core.policy import Policy
from ..core.scenarios.base import BaseScenario
from .adapters import FunctionPolicy, PolicyLike, Predictor, has_predict
from .divisions import spaces_only
from .envs import without_interface
from .instances import own_env
from .models import DEFAULT_PLAY, PlayOptions, model_policy, wrapped_policy
from .models.interface import padded_options
from .plugins import hook
from .targets import Target, TargetKind, find_target
from .user_code import UserCode, look_in_working_folder

if TYPE_CHECKING:
    from ..promo.scenario import Scenario

    class NamedPolicy(Policy):
        """A policy found by name. Only its own page says what else it has, such as the ``index`` of ``ip``."""

        def __getattr__(self, name: str) -> Any: ...


ScenarioLike: TypeAlias = str | PathLike[str] | BaseScenario | None
"""A built-in scenario's name, a TOML or JSON file, a loaded scenario, or ``None`` for the env's default."""

S = TypeVar("S", bound=BaseScenario)
P = TypeVar("P", bound=Policy)

_PLAY_SETTINGS = ("wrappers", "deterministic", "env_options", "padding")

SetUp = Callable[..., Policy]
"""Takes a scenario, and any settings."""


@overload
def load_scenario(scenario: S, env: str | None = None) -> S: ...
@overload
def load_scenario(
    scenario: str | PathLike[str] | None = None, env: Literal["CrowdPromo-v0"] | None = None
) -> "Scenario": ...
@overload
def load_scenario(scenario: ScenarioLike = None, env: str | None = None) -> Any: ...
def load_scenario(scenario: ScenarioLike = None, env: str | None = None) -> Any:
    """Load a scenario.

    Args:
        scenario: A built-in name, a TOML or JSON file, or a scenario. By default, the env's own.
        env: The env's id. By default the scenario's own, or else ``CrowdPromo-v0``.

    Returns:
        The scenario, of the env's own class, with the keys of its file as attributes.

    Raises:
        InputError: If the name or env is unknown, or the file cannot be read or is not a valid scenario.
    """
    return get_family(own_env(scenario) if env is None else env).scenario(scenario)


@overload
def make_policy(
    policy: str | PathLike[str], scenario: ScenarioLike = None, env: str | None = None, **settings: object
) -> "NamedPolicy": ...
@overload
def make_policy(
    policy: type[P] | P, scenario: ScenarioLike = None, env: str | None = None, **settings: object
) -> P: ...
@overload
def make_policy(
    policy: PolicyLike, scenario: ScenarioLike = None, env: str | None = None, **settings: object
) -> Policy: ...
def make_policy(
    policy: PolicyLike, scenario: ScenarioLike = None, env: str | None = None, **settings: object
) -> Policy:
    """Set a policy up for a scenario.

    Args:
        policy: A name from ``crowdpromo list``, a trained agent's folder, ``module:attr`` or ``file.py:attr``,
            a ``Policy`` or its class, a Stable-Baselines3 model, or a function from one observation to one action.
        scenario: A built-in name, a file or a scenario. By default, the env's own.
        env: The env's id. By default the scenario's own, or else ``CrowdPromo-v0``.
        **settings: Passed to the policy's constructor. A model or a function takes the ``wrappers``,
            ``deterministic`` and env options of ``evaluate``.

    Returns:
        A ``Policy``, whose ``act`` plays a vector env and whose ``act_one`` plays a single one.

    Raises:
        InputError: If the policy or scenario cannot be found.
        Unsupported: If the policy cannot take this scenario.
    """
    loaded = load_scenario(scenario, env)
    return policy_factory(policy, loaded.env_id)(loaded, **settings)


def policy_factory(policy: PolicyLike, env_id: str, play: PlayOptions = DEFAULT_PLAY) -> SetUp:
    """Find and import a policy, leaving only its set-up."""
    if not isinstance(policy, str | PathLike):
        return _object_factory(policy, play)
    target = find_target(policy, env_id)
    if target.kind is not TargetKind.MODULE:
        return target_factory(target, env_id, play)
    return _object_factory(users_object(target), play)


def users_object(target: Target) -> object:
    """What ``file.py:attr`` or ``module:attr`` holds. A module is shared with the caller, who can import it too."""
    if target.kind is TargetKind.FILE:
        return _attribute(UserCode(target.home()).run_file(Path(target.where)), target)
    look_in_working_folder()
    return _attribute(_import_module(target.where), target)


def target_factory(target: Target, env_id: str, play: PlayOptions = DEFAULT_PLAY) -> SetUp:
    """Import a policy. A user's is loaded afresh, with modules of its own."""
    if target.kind is TargetKind.NAMED:
        constructor = pkgutil.resolve_name(target.where)
        takes_track = play.track is not None and "track" in inspect.signature(constructor).parameters
        return partial(
            _construct_own, constructor, play, target.is_ours, **({"track": play.track} if takes_track else {})
        )
    if target.kind is TargetKind.AGENT:
        return partial(_construct_own, partial(hook("load_agent", env_id), Path(target.where)), play, target.is_ours)
    code = UserCode(target.home())
    with code.active():
        module = code.run_file(Path(target.where)) if target.kind is TargetKind.FILE else _import_module(target.where)
        set_up = _object_factory(_attribute(module, target), play)
    return partial(_set_up_within, code, set_up)


def policy_label(policy: object) -> str:
    if isinstance(policy, str | PathLike):
        return str(policy)
    return getattr(policy, "__name__", type(policy).__name__)


def check_is_policy(policy: object) -> None:
    if inspect.isclass(policy) and not issubclass(policy, Policy):
        raise InputError(f"the class {policy.__name__} must subclass crowdfund_env.Policy")
    if not (isinstance(policy, Policy) or has_predict(policy) or callable(policy)):
        raise InputError(f"{policy!r:.60} is not a policy: pass a name, a Policy, a model or a function")


def _object_factory(policy: Any, play: PlayOptions) -> SetUp:
    check_is_policy(policy)
    is_class: bool = inspect.isclass(policy)
    return partial(_construct, policy, play, False) if is_class else partial(_adapt, policy, play)


def _construct(
    constructor: SetUp, play: PlayOptions, is_ours: bool, scenario: BaseScenario, /, **settings: object
) -> Policy:
    """In the observation division, only the project's own code sees the scenario, which it takes sizes from."""
    own = getattr(constructor, "env_options", None)
    options = {**(own if isinstance(own, Mapping) else {}), **play.env_options}
    given = spaces_only(scenario, options) if play.observation_only and not is_ours else scenario
    if not (play.env_options and inspect.isclass(constructor) and issubclass(constructor, Policy)):
        return wrapped_policy(constructor(given, **settings), scenario, play)
    # Its __init__ may want to know the options that it will be played with.
    policy = constructor.__new__(constructor)
    vars(policy)["env_options"] = options
    constructor.__init__(policy, given, **settings)
    return wrapped_policy(policy, scenario, play)


def _construct_own(
    constructor: SetUp, play: PlayOptions, is_ours: bool, scenario: BaseScenario, /, **settings: object
) -> Policy:
    """A named policy or a trained agent keeps the form of observations and actions that it was written for."""
    if play.wrappers:
        return _construct(constructor, play, is_ours, scenario, **settings)
    plain = play._replace(env_options=without_interface(play.env_options))
    policy = _construct(constructor, plain, is_ours, scenario, **settings)
    vars(policy)["_keeps_interface"] = True
    return policy


def _set_up_within(code: UserCode, set_up: SetUp, scenario: BaseScenario, /, **settings: object) -> Policy:
    with code.active():
        policy = set_up(scenario, **settings)
    vars(policy).setdefault("_user_code", code)  # one that the file loaded from another keeps its own
    return policy


def _adapt(
    policy: Policy | Predictor | Callable[..., object],
    play: PlayOptions,
    scenario: BaseScenario,
    /,
    **settings: Any,
) -> Policy:
    """Make a ``Policy`` of something that is already set up."""
    option_names = [] if isinstance(policy, Policy) else get_family(scenario.env_id).simulator.option_names()
    options = {name: settings.pop(name) for name in option_names if name in settings}
    if others := [name for name in settings if name not in _PLAY_SETTINGS]:
        raise InputError(f"{policy_label(policy)} is already set up, and takes no {', '.join(others)}")
    play = play._replace(**settings)
    play = play._replace(env_options={**options, **play.env_options})
    if isinstance(policy, Policy):
        _check_made_for(policy, scenario)
        return wrapped_policy(policy, scenario, play)
    if has_predict(policy):
        return model_policy(policy, scenario, play)
    assert callable(policy)
    function = FunctionPolicy(scenario, policy)
    function.env_options = padded_options(scenario, play.env_options, play.padding)
    return wrapped_policy(function, scenario, play)


def _check_made_for(policy: Policy, scenario: BaseScenario) -> None:
    made_for = getattr(policy, "scenario", None)
    if isinstance(made_for, BaseScenario) and made_for.digest() != scenario.digest():
        raise InputError(f"this {policy_label(policy)} was set up for {made_for.name!r}, not {scenario.name!r}")


def _attribute(module: ModuleType, target: Target) -> object:
    try:
        return reduce(getattr, target.attribute.split("."), module)
    except AttributeError:
        names = [name for name in vars(module) if not name.startswith("_")]
        raise InputError(f"{target.where}: {unknown('name', target.attribute, names)}") from None


def _import_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name and f"{name}.".startswith(f"{error.name}."):
            raise InputError(f"there is no module {name!r} here or installed") from None
        raise
