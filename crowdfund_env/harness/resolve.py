"""From what a user names to the scenario or policy it stands for."""

import importlib.util
import inspect
import pkgutil
import sys
from collections.abc import Callable
from functools import partial, reduce
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, overload

from ..core.errors import InputError, unknown
from ..core.family import get_family
from ..core.scenario import BaseScenario
from ..registration import DEFAULT_ENV
from .plugins import hook, policy_targets
from .policy import FunctionPolicy, Policy, PolicyLike, PredictorPolicy

if TYPE_CHECKING:
    from ..promo.scenario import Scenario

    class NamedPolicy(Policy):
        """A policy found by name. Only its own page says what else it has, such as the ``index`` of ``ip``."""

        def __getattr__(self, name: str) -> Any: ...


ScenarioLike: TypeAlias = str | PathLike[str] | BaseScenario | None
"""A built-in scenario's name, a TOML or JSON file, a loaded scenario, or ``None`` for the env's default."""

S = TypeVar("S", bound=BaseScenario)
P = TypeVar("P", bound=Policy)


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
    if env is None:
        env = scenario.env_id if isinstance(scenario, BaseScenario) else DEFAULT_ENV
    return get_family(env).scenario(scenario)


@overload
def make_policy(
    policy: str | PathLike[str], scenario: ScenarioLike = None, env: str | None = None, **settings: Any
) -> "NamedPolicy": ...
@overload
def make_policy(policy: type[P] | P, scenario: ScenarioLike = None, env: str | None = None, **settings: Any) -> P: ...
@overload
def make_policy(
    policy: PolicyLike, scenario: ScenarioLike = None, env: str | None = None, **settings: Any
) -> Policy: ...
def make_policy(policy: PolicyLike, scenario: ScenarioLike = None, env: str | None = None, **settings: Any) -> Policy:
    """Set a policy up for a scenario.

    Args:
        policy: A name from ``crowdpromo list``, a trained agent's folder, ``module:attr`` or ``file.py:attr``,
            a ``Policy`` or its class, a Stable-Baselines3 model, or a function from one observation to one action.
        scenario: A built-in name, a file or a scenario. By default, the env's own.
        env: The env's id. By default the scenario's own, or else ``CrowdPromo-v0``.
        **settings: Passed to the policy's constructor.

    Returns:
        A ``Policy``, whose ``act`` plays a vector env and whose ``act_one`` plays a single one.

    Raises:
        InputError: If the policy or scenario cannot be found.
        Unsupported: If the policy cannot take this scenario.
    """
    loaded = load_scenario(scenario, env)
    return policy_factory(policy, loaded.env_id)(loaded, **settings)


def policy_factory(policy: Any, env_id: str) -> Callable[..., Policy]:
    """Find and import a policy, leaving only its set-up: a call with the scenario."""
    if isinstance(policy, str | PathLike):
        name, targets = str(policy), policy_targets(env_id)
        if name in targets:
            return pkgutil.resolve_name(targets[name])
        if name and Path(name).is_dir():
            return partial(hook("load_agent", env_id), Path(name))
        if ":" not in name:
            raise InputError(_why_unknown(name, env_id))
        policy = _import(name)
    if inspect.isclass(policy):
        if not issubclass(policy, Policy):
            raise InputError(f"the class {policy.__name__} must subclass crowdfund_env.Policy")
        return policy
    if not (isinstance(policy, Policy) or hasattr(policy, "predict") or callable(policy)):
        raise InputError(f"{policy!r:.60} is not a policy: pass a name, a Policy, a model or a function")
    return partial(_adapt, policy)


def policy_label(policy: Any) -> str:
    if isinstance(policy, str | PathLike):
        return str(policy)
    return getattr(policy, "__name__", type(policy).__name__)


def policy_files(name: str, env_id: str) -> list[Path]:
    """The user's own files that a policy name stands for."""
    if name in policy_targets(env_id):
        return []
    if Path(name).is_dir():
        return sorted(path for path in Path(name).iterdir() if path.suffix in (".json", ".npz"))
    where = name.rpartition(":")[0]
    file = where if where.endswith(".py") else getattr(sys.modules.get(where), "__file__", None)
    return [Path(file)] if file else []


def portable_name(name: str, env_id: str) -> str:
    """The name with its path made absolute, for a worker that runs in another folder."""
    where, _, attribute = name.rpartition(":")
    if name not in policy_targets(env_id) and Path(name).is_dir():
        return str(Path(name).resolve())
    return f"{Path(where).resolve()}:{attribute}" if where.endswith(".py") else name


def _adapt(policy: Any, scenario: BaseScenario, **settings: Any) -> Policy:
    if settings:
        raise InputError(f"{policy_label(policy)} is already set up, and takes no {', '.join(settings)}")
    if not isinstance(policy, Policy):
        return (PredictorPolicy if hasattr(policy, "predict") else FunctionPolicy)(scenario, policy)
    made_for = getattr(policy, "scenario", None)
    if isinstance(made_for, BaseScenario) and made_for.digest() != scenario.digest():
        raise InputError(f"this {policy_label(policy)} was set up for {made_for.name!r}, not {scenario.name!r}")
    return policy


def _why_unknown(name: str, env_id: str) -> str:
    if name.endswith(".py"):
        return f"name the policy inside the file, as in {name}:MyPolicy"
    if Path(name).is_file():
        return f"{name} is a file; a trained agent is the folder that `crowdpromo train` wrote"
    if Path(name).name != name:
        return f"{name}: there is no such agent folder"
    return unknown(f"{env_id} policy", name, policy_targets(env_id))


def _import(target: str) -> Any:
    where, _, attribute = target.rpartition(":")
    module = _run_file(Path(where)) if where.endswith(".py") else _import_module(where)
    try:
        return reduce(getattr, attribute.split("."), module)
    except AttributeError:
        names = [name for name in vars(module) if not name.startswith("_")]
        raise InputError(f"{where}: {unknown('name', attribute, names)}") from None


def _import_module(name: str) -> Any:
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{name!r} is neither a module's name nor a .py file")
    # A console script, unlike `python -m`, does not look in the working folder.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name and f"{name}.".startswith(f"{error.name}."):
            raise InputError(f"there is no module {name!r} here or installed") from None
        raise


def _run_file(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    if str(path.resolve().parent) not in sys.path:
        sys.path.append(str(path.resolve().parent))  # for the file's own neighbours
    spec = importlib.util.spec_from_file_location(f"_crowdpromo_policy_{path.stem}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
