"""The benchmark from Python: a track to train for, and to be scored on."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import gymnasium as gym

from ...core.errors import InputError
from ...core.scenarios.base import BaseScenario
from ...core.scenarios.lists import generator_named
from ...core.scenarios.pool import ScenarioPool
from ...core.storage.run_folder import MANIFEST, RunFolder
from ...core.types import Options
from ..adapters import PolicyLike
from ..divisions import Division
from ..evaluation import Scoring, score_instances
from ..leaderboard.board import Origin
from ..leaderboard.plan import versions
from ..leaderboard.store import RESULTS
from ..models import DEFAULT_PLAY, PlayOptions, Wrapper, Wrappers
from ..resolve import policy_factory, policy_label
from .declarations import checked_division, declaration_of
from .entries import seed_folders
from .frozen_tracks import FrozenTrack, block_means, chosen_tracks, frozen_track, track_definition
from .overall import fill_scores
from .scorecard import HIDDEN_STATE, Attempt, Scorecard, TrackScore
from .store import BENCHMARK, add_rows, read_scorecard, save_scorecard
from .track_definitions import EPISODE_SEED, TRAINING_POOL, TrackDefinition


@dataclass(frozen=True)
class Track:
    """One track of the benchmark, as ``load_track`` gives it.

    Args:
        name: The track's.
        env: The env's id.
        training: What to train on, as an env's ``scenario``. None of its draws is a test instance.
        steps: The env steps that one training run may take.
        episodes: Those that are scored on each test instance.
    """

    name: str
    env: str
    training: ScenarioPool
    steps: int
    episodes: int

    @property
    def instances(self) -> tuple[BaseScenario, ...]:
        """The test instances. An entry may not be trained or tuned on them."""
        return frozen_track(self.name).instances.scenarios

    @property
    def padding(self) -> dict[str, object]:
        """The env options that give every training and test instance one size. Most tracks need none."""
        return dict(frozen_track(self.name).padding)

    def make(self, **options: object) -> gym.Env:
        """An env to train on, padded to fit every test instance.

        Args:
            **options: Those of ``gym.make``, such as ``observation="entities"`` and ``flat_actions=True``.

        Returns:
            An env that draws each episode's scenario from ``training``.

        Raises:
            InputError: If an option is wrong, or there are too many actions for ``flat_actions``.
        """
        return gym.make(self.env, **self._keywords(options))

    def make_vec(self, num_envs: int = 1, **options: object) -> gym.vector.VectorEnv:
        """The env of ``make``, as a native Gymnasium vector env.

        Args:
            num_envs: How many episodes to play side by side.
            **options: Those of ``gym.make_vec``.

        Returns:
            Envs that draw each episode's scenario from ``training``.

        Raises:
            InputError: If an option is wrong, or there are too many actions for ``flat_actions``.
        """
        return gym.make_vec(self.env, num_envs, **self._keywords(options))

    def _keywords(self, options: Options) -> dict[str, Any]:
        return {"scenario": self.training, **self.padding, **options}

    def score(
        self,
        *policies: PolicyLike,
        name: str | None = None,
        out: str | PathLike[str] | None = None,
        progress: bool = True,
        wrappers: Wrappers | Sequence[Sequence[Wrapper]] | None = None,
        deterministic: bool = True,
        division: str | None = None,
        suite: int | None = None,
        **env_options: object,
    ) -> TrackScore:
        """Score an entry on the test instances, in this process.

        Args:
            *policies: Anything that ``evaluate`` takes. Several are the training seeds of one entry.
            name: What to call the entry. By default, the first policy's name.
            out: A folder to add the row to, for ``crowdpromo report``. It replaces one of the same name and track.
            progress: Whether a long run reports its progress on standard error.
            wrappers: As for ``evaluate``, for every policy; or a list of lists, which gives each its own.
            deterministic: As for ``evaluate``.
            division: ``observation``, in which the entry is given only observations and masks, or ``model``. By
                default a model or a function of the observation is in the first, and a ``Policy`` in its ``division``.
            suite: That of the result, which decides what counts overall. By default, the first that has this track.
            **env_options: Options of the env, such as ``decision_interval``. A model brings those of the env that
                it holds. A function is given the ``padding`` too if it takes entities or flat actions.

        Returns:
            A row with the ``score``, its ``ci95``, and with several policies, the score of each in ``seeds``.

        Raises:
            InputError: If a policy cannot be found or is shown hidden state, a shipped one cannot play in
                that division, or ``out`` holds another kind of run.
            Unsupported: If a policy cannot take one of the instances.
            PolicyError: If a policy raises, or chooses an action outside the space.
        """
        if not policies:
            raise InputError("name a policy to score")
        suite, _ = chosen_tracks([self.name], suite)
        chosen = checked_division(division)
        folder = None if out is None else Path(out)
        if folder is not None:
            _earlier_rows(folder)  # refuses before the work
        frozen = frozen_track(self.name)
        row = TrackScore(track=self.name, policy=name or policy_label(policies[0]))
        for given, its_wrappers in zip(policies, _wrappers_of_each(policies, wrappers), strict=True):
            play = PlayOptions(its_wrappers, deterministic, env_options)
            row.attempts += [play_attempt(frozen, policy, play, chosen, progress) for policy in seed_folders(given)]
        card = Scorecard(suite=suite, tracks=[row], digests={self.name: frozen.digest()})
        fill_scores(card)
        if stale := frozen.staleness():
            warnings.warn(stale, stacklevel=2)
            card.warnings.append(stale)
        if folder is not None:
            card.origins.append(Origin(command=f"load_track({self.name!r}).score(...)", versions=versions()))
            _add_to(folder, card)
        return row


def load_track(name: str) -> Track:
    """Look up a track of the benchmark.

    Args:
        name: A track of either suite, such as ``markets`` or ``pricing``. ``crowdpromo list`` shows them all.

    Returns:
        A ``Track``, with its ``env``, its ``training`` scenarios, its budget of ``steps``, ``make()`` for an env to
        train on, and ``score(policy)``.

    Raises:
        InputError: If there is no such track.
    """
    definition = track_definition(name)
    return Track(name, definition.env, training_pool(definition), definition.steps, definition.episodes)


def training_pool(definition: TrackDefinition) -> ScenarioPool:
    return ScenarioPool(generator_named(definition.training), TRAINING_POOL)


def play_attempt(
    frozen: FrozenTrack,
    policy: PolicyLike,
    play: PlayOptions = DEFAULT_PLAY,
    division: Division | None = None,
    progress: bool = False,
) -> Attempt:
    """Play one policy in that division, or else in its own. Raises ``InputError`` if it is shown hidden state."""
    label = policy_label(policy)
    definition = frozen.definition
    declared = declaration_of(policy, frozen.instances.scenarios[0], frozen.name, play.wrappers)
    declared = declared.entered_in(division, label)
    is_blind = declared.division == "observation"
    play = play._replace(padding=frozen.padding, track=frozen.name, observation_only=is_blind)
    set_up = policy_factory(policy, definition.env, play)
    scoring = Scoring(label, set_up, definition.episodes, EPISODE_SEED, play.env_options, None, progress, is_blind)
    result = score_instances(scoring, frozen.instances)
    if result.clairvoyant:
        raise InputError(f"{label}: {HIDDEN_STATE}")
    seconds = result.setup_seconds + result.decision_seconds
    return declared.attempt(label, result.env_options, seconds, block_means(definition, result.returns))


def _wrappers_of_each(
    policies: Sequence[object], wrappers: Wrappers | Sequence[Sequence[Wrapper]] | None
) -> Sequence[Any]:
    """A list of lists has one for each policy. Any other ``wrappers`` are for them all."""
    lists = [isinstance(each, list | tuple) for each in wrappers] if isinstance(wrappers, Sequence) else []
    if not any(lists):
        return [wrappers] * len(policies)
    assert isinstance(wrappers, Sequence)
    if not all(lists) or len(lists) != len(policies):
        raise InputError(f"to give each policy its own wrappers, pass {len(policies)} lists, as in wrappers=[[a], [b]]")
    return wrappers


def _earlier_rows(folder: Path) -> Scorecard:
    if (folder / MANIFEST).exists():
        raise InputError(f"{folder} holds the run of a command; choose another folder")
    return read_scorecard(folder / RESULTS) if (folder / RESULTS).exists() else Scorecard()


def _add_to(folder: Path, card: Scorecard) -> None:
    with RunFolder(folder, BENCHMARK).locked():
        save_scorecard(add_rows(_earlier_rows(folder), card), folder)
