"""Finding policies, solvers and trainers by name, through the ``crowdpromo.plugins`` entry points."""

import pkgutil
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from ..core.errors import Unsupported


@dataclass(frozen=True)
class Plugin:
    """What a package adds to one env. Values are ``module:attr`` strings, imported only when used.

    A module that begins with a dot is taken relative to ``package``. Each of ``policies`` is called
    with a scenario and returns a ``Policy``; the leaderboard plays all of them but those in
    ``on_request``. ``hooks`` serve the commands, and hold for every env if ``env`` is ``None``.
    """

    env: str | None
    package: str = ""
    policies: Mapping[str, str] = field(default_factory=dict)
    on_request: tuple[str, ...] = ()
    hooks: Mapping[str, str] = field(default_factory=dict)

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


def policy_targets(env_id: str, defaults_only: bool = False) -> dict[str, str]:
    """Each policy name of an env, with its ``module:attr``."""
    targets = {"random": "crowdfund_env.harness.policy:RandomActions"}
    for plugin in _plugins():
        if plugin.env == env_id:
            skipped = plugin.on_request if defaults_only else ()
            targets |= {name: plugin._absolute(t) for name, t in plugin.policies.items() if name not in skipped}
    return targets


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
