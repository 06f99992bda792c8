"""What the text of ``--policy`` points at, found without running any of it."""

from dataclasses import dataclass
from enum import Enum
from os import PathLike, fspath
from pathlib import Path

from ..core.errors import InputError, unknown
from ..core.storage.code_hash import SHIPPED_PACKAGES, package_locations, package_of
from .plugins import PluginName, policy_targets
from .user_code import is_installed, look_in_working_folder

_AGENT_FILES = ("agent.json", "checkpoint.npz", "seed-*/agent.json", "seed-*/checkpoint.npz")

_SB3_ARCHIVE = """\
{path} is a Stable-Baselines3 archive. Loading one unpickles it, which runs its code, so that is left to you:
from stable_baselines3 import PPO
model = PPO.load({path!r})
print(crowdfund_env.evaluate(model, SCENARIO))
For a leaderboard, save the first two lines as mine.py, and pass --policy mine.py:model"""


class TargetKind(Enum):
    NAMED = "a plugin's policy"
    AGENT = "a trained agent's folder"
    FILE = "file.py:attr"
    MODULE = "module:attr"


@dataclass(frozen=True)
class Target:
    """``where`` is a module's name, a plugin's ``module:attr``, or a path made absolute for workers elsewhere."""

    kind: TargetKind
    where: str
    attribute: str = ""

    @property
    def is_ours(self) -> bool:
        """Whether only this project's code runs: that of a shipped policy, or of the loader of an agent's folder."""
        is_shipped = self.kind is TargetKind.NAMED and package_of(self.where) in SHIPPED_PACKAGES
        return is_shipped or self.kind is TargetKind.AGENT

    def home(self) -> Path:
        """The folder that the policy's own files are in."""
        if self.kind is TargetKind.AGENT:
            return Path(self.where)
        if self.kind is TargetKind.FILE:
            return Path(self.where).parent
        if self.kind is TargetKind.MODULE:
            look_in_working_folder()
        locations = [path for path in package_locations(package_of(self.where)) if not is_installed(path)]
        return locations[0].resolve().parent if locations else Path.cwd()


def find_target(policy: str | PathLike[str], env_id: str) -> Target:
    """Read a policy's name.

    Raises:
        InputError: If it names nothing that exists, or two things.
    """
    name = fspath(policy)
    named = policy_targets(env_id)
    is_folder = bool(name) and Path(name).is_dir()
    if name in named and (isinstance(policy, str) or not is_folder):
        check_unambiguous(name, env_id)
        return Target(TargetKind.NAMED, named[name])
    if is_folder:
        return Target(TargetKind.AGENT, str(Path(name).resolve()))
    where, _, attribute = name.rpartition(":")
    # In C:\me\policy.py, the colon is a drive's.
    if not where or not _is_dotted_name(attribute) or name.endswith((".py", ".zip")):
        raise InputError(_why_unknown(name, env_id))
    if where.endswith(".py"):
        if not Path(where).is_file():
            raise InputError(f"{where}: there is no such file")
        return Target(TargetKind.FILE, str(Path(where).resolve()), attribute)
    if not _is_dotted_name(where):
        raise InputError(f"{where!r} is neither a module's name nor a .py file")
    return Target(TargetKind.MODULE, where, attribute)


def check_unambiguous(name: str, env_id: str) -> None:
    """Refuse a policy's name that is also an agent's folder here."""
    if isinstance(name, PluginName) or name not in policy_targets(env_id):
        return
    if any(next(Path(name).glob(pattern), None) for pattern in _AGENT_FILES):
        raise InputError(
            f"{name} is both a named policy and an agent's folder here; write ./{name} for the folder, "
            "or for the named one, rename the folder or run from another"
        )


def folder_as_policy(folder: Path, env_id: str) -> str:
    """What to give as ``--policy`` for an agent's folder, so that it cannot be taken for anything else."""
    name = str(folder)
    return f"./{name}" if name in policy_targets(env_id) or name.startswith("-") else name


def _is_dotted_name(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def _why_unknown(name: str, env_id: str) -> str:
    if name.endswith(".py"):
        return f"name the policy inside the file, as in {name}:MyPolicy"
    if name.endswith(".zip") or Path(f"{name}.zip").is_file():
        return _SB3_ARCHIVE.format(path=name.removesuffix(".zip") + ".zip")
    if Path(name).is_file():
        return f"{name} is a file; a trained agent is the folder that `crowdpromo train` wrote"
    if name.endswith(".py:"):
        return f"name the policy inside the file, as in {name}MyPolicy"
    if "/" in name or "\\" in name:
        return f"{name}: there is no such agent folder"
    return unknown(f"{env_id} policy", name, policy_targets(env_id))
