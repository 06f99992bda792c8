"""Finding policies, solvers and trainers by name, through the ``crowdpromo.plugins`` entry points."""

import pkgutil
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from ..core.errors import Unsupported
from ..core.storage.code_hash import package_of


class PluginName(str):
    """A name that the program chose from the plugins' policies, so no folder of that name can be meant."""

    __slots__ = ()


class PolicyEntry(NamedTuple):
    """A named policy: its ``module:attr``, its full name, one line on what it does, and its kind.

    A ``clairvoyant`` one sees hidden state, so tables show it as a reference, not as a competitor.
    """

    target: str
    title: str = ""
    summary: str = ""
    clairvoyant: bool = False
    kind: str = ""


_RANDOM = PolicyEntry(
    "crowdfund_env.harness.adapters:RandomActions", "Random", "Takes a uniformly random action.", kind="baseline"
)


@dataclass(frozen=True)
class Plugin:
    """What a package adds to one env. Code is named as ``module:attr``, and imported only when used.

    Args:
        env: The env's id, or ``None`` for hooks that serve every env.
        package: What a module that begins with a dot is relative to.
        policies: By name, ``module:attr`` or ``(module:attr, full name, one line)``. Each is called with a
            scenario and returns a ``Policy``.
        on_request: The policies that a leaderboard plays only when they are named.
        hooks: What the commands call, such as ``solve`` and ``reproduce``.
        clairvoyant: The policies that see hidden state. Tables mark them as references.
        kinds: The policies of each kind, which reports show. Ours are ``baseline``, ``rule``, ``index``, ``planning``,
            ``exact`` and ``learnt``.
    """

    env: str | None
    package: str = ""
    policies: Mapping[str, str | tuple[str, str, str]] = field(default_factory=dict)
    on_request: tuple[str, ...] = ()
    hooks: Mapping[str, str] = field(default_factory=dict)
    clairvoyant: tuple[str, ...] = ()
    kinds: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def _entry(self, name: str) -> PolicyEntry:
        given = self.policies[name]
        entry = PolicyEntry(given) if isinstance(given, str) else PolicyEntry(*given)
        kind = next((kind for kind, names in self.kinds.items() if name in names), "")
        return entry._replace(target=self._absolute(entry.target), clairvoyant=name in self.clairvoyant, kind=kind)

    def _absolute(self, target: str) -> str:
        return self.package + target if target.startswith(".") else target


@cache
def _plugins() -> tuple[Plugin, ...]:
    found: list[Plugin] = []
    for entry in entry_points(group="crowdpromo.plugins"):
        try:
            loaded = entry.load()
        except Exception as error:  # one broken package must not take the rest with it
            warnings.warn(f"skipping the plugin {entry.value}: {error!r}", stacklevel=2)
        else:
            found += [loaded] if isinstance(loaded, Plugin) else loaded
    return tuple(found)


def policy_entries(env_id: str, defaults_only: bool = False) -> dict[str, PolicyEntry]:
    """Each named policy of an env."""
    entries: dict[str, PolicyEntry] = {PluginName("random"): _RANDOM}
    for plugin in _plugins():
        if plugin.env != env_id:
            continue
        for name in plugin.policies:
            if not (defaults_only and name in plugin.on_request):
                entries[PluginName(name)] = plugin._entry(name)
    return entries


def policy_targets(env_id: str, defaults_only: bool = False) -> dict[str, str]:
    """Each policy name of an env, with its ``module:attr``."""
    return {name: entry.target for name, entry in policy_entries(env_id, defaults_only).items()}


def plugin_packages(env_id: str) -> set[str]:
    """The top-level packages that hold an env's named policies and hooks."""
    plugins = [plugin for plugin in _plugins() if plugin.env in (env_id, None)]
    targets = [plugin._absolute(target) for plugin in plugins for target in plugin.hooks.values()]
    return {package_of(target) for target in (*targets, *policy_targets(env_id).values())}


def hook_target(name: str, env_id: str) -> str | None:
    for env in (env_id, None):
        for plugin in _plugins():
            if plugin.env == env and name in plugin.hooks:
                return plugin._absolute(plugin.hooks[name])
    return None


def hook(name: str, env_id: str) -> Any:
    target = hook_target(name, env_id)
    if target is None:
        raise Unsupported(f"no installed package provides {name!r} for {env_id}")
    return pkgutil.resolve_name(target)
