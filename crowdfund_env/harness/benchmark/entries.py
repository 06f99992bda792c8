"""From ``--policy`` flags to entries, and the policies that play each track for them."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeVar

from ...core.errors import InputError
from ...core.storage.documents import read_versioned
from ..plugins import policy_entries
from ..targets import check_unambiguous, find_target
from .frozen_tracks import MAX_BYTES
from .scorecard import HIDDEN_STATE
from .track_definitions import TRACKS, TUNED_RULE

P = TypeVar("P")

_NAMED = re.compile(r"([\w.+-]+)=(.+)", re.DOTALL)
_MADE_FOR_TRACKS = (TUNED_RULE, "ppo", "entity-ppo", "entity-dqn")
_AGENT = "agent.json"
_ANY_FORMAT = 2**31  # whether an agent's format can be played is for its loader to say


class EntryPolicy(NamedTuple):
    """``source`` plays a track for the entry ``name``. Several with one name are its training seeds."""

    name: str
    source: str


def policies_by_track(policies: Sequence[str], tracks: Sequence[str]) -> dict[str, list[EntryPolicy]]:
    """Who plays each track: every shipped policy, or else those that are named, wherever they apply.

    Raises:
        InputError: If a policy is for none of the tracks, or sees hidden state.
    """
    if not policies:
        return {track: [EntryPolicy(name, name) for name in shipped_policies(track)] for track in tracks}
    by_track: dict[str, list[EntryPolicy]] = {track: [] for track in tracks}
    for policy in dict.fromkeys(policy for text in policies for policy in _parse_entry(text)):
        for track in _tracks_for(policy.source, tracks):
            by_track[track].append(policy)
    return {track: chosen for track, chosen in by_track.items() if chosen}


def shipped_policies(track: str) -> list[str]:
    """An env's default policies and those that were made for the benchmark, less any that see hidden state."""
    env = TRACKS[track].env
    defaults = policy_entries(env, defaults_only=True)
    return [
        name
        for name, entry in policy_entries(env).items()
        if (name in defaults or name in _MADE_FOR_TRACKS) and not entry.clairvoyant
    ]


def seed_folders(policy: P) -> Sequence[P | str]:
    """The agents of a folder that was trained with several seeds. Any other policy stands for itself."""
    if not isinstance(policy, str | PathLike) or (Path(policy) / _AGENT).exists():
        return [policy]
    if isinstance(policy, str):
        for definition in TRACKS.values():
            check_unambiguous(policy, definition.env)
    seeds = [path for path in Path(policy).glob("seed-*") if path.is_dir() and any(path.iterdir())]
    return sorted(map(str, seeds)) or [policy]


def _parse_entry(text: str) -> list[EntryPolicy]:
    named = None if Path(text.partition(":")[0]).exists() else _NAMED.fullmatch(text)
    name, source = named.groups() if named else (text, text)
    return [EntryPolicy(name, each) for each in seed_folders(source)]


def _tracks_for(source: str, tracks: Sequence[str]) -> list[str]:
    """A name plays the envs that have it, an agent its own env, and a user's code every track."""
    entries = {track: policy_entries(TRACKS[track].env).get(source) for track in tracks}
    if any(entry.clairvoyant for entry in entries.values() if entry):
        raise InputError(f"{source}: {HIDDEN_STATE}")
    if named_in := [track for track in tracks if entries[track]]:
        check_unambiguous(source, TRACKS[named_in[0]].env)
        return named_in
    if not Path(source).is_dir() and (
        elsewhere := [track for track, definition in TRACKS.items() if source in policy_entries(definition.env)]
    ):
        raise InputError(f"{source} plays none of those tracks; it is for {', '.join(elsewhere)}")
    find_target(source, TRACKS[tracks[0]].env)
    env = agent_record(Path(source)).get("env")
    fitting = [track for track in tracks if env in (None, TRACKS[track].env)]
    if not fitting:
        raise InputError(f"{source} plays {env}, which is the env of none of those tracks")
    return fitting


def agent_record(folder: Path) -> Mapping[str, object]:
    path = folder / _AGENT
    return read_versioned(path, _ANY_FORMAT, "train", MAX_BYTES) if path.is_file() else {}
