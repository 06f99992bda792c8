"""A track's stored test instances and references. ``scripts/suite.py`` writes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from ...core.entities import Slots
from ...core.errors import InputError, unknown
from ...core.family import get_family
from ...core.scenarios.lists import generator_named
from ...core.storage.code_hash import short_digest
from ...core.storage.documents import read_versioned
from ...core.types import Floats, Options
from ..evaluation import Scoring, score_instances
from ..instances import Instances
from ..models import PlayOptions
from ..plugins import PluginName
from ..resolve import policy_factory
from .scoring import ScoreScale
from .track_definitions import EPISODE_SEED, SUITES, TRACKS, InstanceGroup, TrackDefinition

FORMAT = 1
FOLDER = Path(__file__).with_name("tracks")
INSTANCES = "instances.json"
REFERENCES = "references.json"
MAX_BYTES = 256 * 2**20

_BLOCKS = 20  # of the episodes of a fixed instance
_DRIFT = 0.01  # of the gap between random and the reference: more than another machine's rounding explains


def track_definition(track: str) -> TrackDefinition:
    """Raises ``InputError`` for a name that is no track's."""
    if not isinstance(track, str) or track not in TRACKS:
        raise InputError(unknown("track", track, TRACKS))
    return TRACKS[track]


def chosen_tracks(names: Sequence[str], suite: int | None = None) -> tuple[int, list[str]]:
    """The suite, which by default is the first with those tracks; and they in order, or else all of its own.

    Raises:
        InputError: If there is no such suite or track, or the suite does not have the track.
    """
    for name in names:
        track_definition(name)
    if suite is None:
        suite = next((each for each, tracks in SUITES.items() if set(names) <= set(tracks)), max(SUITES))
    elif suite not in SUITES:
        raise InputError(f"there is no suite {suite}; choose from {', '.join(map(str, SUITES))}")
    elif strays := [name for name in names if name not in SUITES[suite]]:
        raise InputError(f"suite {suite} has no track {strays[0]}; it has {', '.join(SUITES[suite])}")
    return suite, [track for track in TRACKS if track in (names or SUITES[suite])]


def block_means(definition: TrackDefinition, returns: Floats) -> Floats:
    """The returns of some whole instances, in the shape of a ``ScoreScale``."""
    blocks = _BLOCKS if definition.is_check else 1
    return returns.reshape(-1, blocks, definition.episodes // blocks).mean(axis=2)


def group_of_each_instance(definition: TrackDefinition) -> list[InstanceGroup]:
    return [draws for draws in definition.draws for _ in range(draws.instances)]


def episodes_digest(definition: TrackDefinition, instances: Instances) -> str:
    """A hash of all that fixes a track's test episodes."""
    return short_digest(instances.digest(), definition.episodes, EPISODE_SEED)


@dataclass(frozen=True)
class FrozenTrack:
    """A track's test instances, and the returns that score 0 and 100 on them."""

    definition: TrackDefinition
    instances: Instances
    scale: ScoreScale

    @property
    def name(self) -> str:
        return self.instances.name

    def digest(self) -> str:
        return episodes_digest(self.definition, self.instances)

    @cached_property
    def padding(self) -> Options:
        """The env options that give the training and test instances one size. There are none where they have it."""
        family = get_family(self.definition.env)
        scenarios = [generator_named(self.definition.training).sample(0), *self.instances.scenarios]
        by_size = {str(family.simulator.dimensions(scenario)): scenario for scenario in scenarios}
        if len(by_size) == 1:
            return MappingProxyType({})
        layouts = [family.entity_layout(scenario) for scenario in by_size.values()]
        slots = [layout.actions.count for layout in layouts if isinstance(layout.actions, Slots)]
        rows = max(layout.rows for layout in layouts)
        return MappingProxyType({"pad_rows": rows, "pad_slots": max(slots, default=None)})

    def has_drifted(self, means: Floats, stored: Floats) -> bool:
        """Whether the first instances' ``means`` differ from ``stored`` ones by more than rounding can explain."""
        gap = np.median(self.scale.reference - self.scale.random)
        moved = (means - stored[: len(means)]).mean(axis=1)
        return bool(np.abs(moved).max() > _DRIFT * gap)

    def replay_first(self, policy: str) -> Floats:
        """What a named policy earns today on the first instance."""
        set_up = policy_factory(PluginName(policy), self.definition.env, PlayOptions(track=self.name))
        scoring = Scoring(policy, set_up, self.definition.episodes, EPISODE_SEED, progress=False)
        return block_means(self.definition, score_instances(scoring, self.instances.scenarios[0]).returns)

    def staleness(self) -> str | None:
        """A warning, if the env no longer plays as it did when the references were stored."""
        if not self.has_drifted(self.replay_first("random"), self.scale.random):
            return None
        return (
            f"On {self.name}, random does not earn what was stored with the references. The env has changed, or "
            "computes otherwise on this machine, so these scores cannot be compared with published ones."
        )


def stored_instances(track: str) -> Instances:
    kind = get_family(track_definition(track).env).simulator.scenario_type
    stored = _read(track, INSTANCES)["instances"]
    return Instances(track, tuple(kind.from_dict(keys, f"the {track} track") for keys in stored))


@cache
def frozen_track(track: str) -> FrozenTrack:
    """Load a track.

    Raises:
        InputError: If there is no such track, or its references were made for other instances.
    """
    definition = track_definition(track)
    instances = stored_instances(track)
    references = _read(track, REFERENCES)
    if references["digest"] != episodes_digest(definition, instances):
        raise InputError(
            f"{FOLDER / track}: the references were made for other test episodes; "
            f"install crowdpromo again, or remake them with `{references['command']}`"
        )
    return FrozenTrack(
        definition, instances, ScoreScale(np.array(references["random"]), np.array(references["reference"]))
    )


def _read(track: str, name: str) -> dict[str, Any]:
    return read_versioned(FOLDER / track / name, FORMAT, "benchmark", MAX_BYTES)
