"""Real history as a vector env with the observation and info of ``CrowdPlatform-v0``, and a policy played in it."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...campaign.ledger import EMPTY, empty_ledger
from ...core.compilation.jit import fixed_types
from ...core.errors import InputError, Unsupported
from ...core.policy import Policy
from ...core.scenarios.base import ScenarioSource
from ...core.types import Flags, Floats, Info, Ints, Rows
from ...core.vector import NativeVectorEnv
from ...harness.rollout import PolicyRunner, play_in, reveals
from ...platform.env import FAMILY
from ...platform.observed import ObservedPlatform
from ...platform.scenario import MAX_ROWS, PlatformScenario
from .dynamics import Assumptions, Book, Endings, RealHistory, Replay, Weights, advance, launch, most_live
from .settings import EditorRules

# The same for most exports, so that not even the observation's size tells of launches to come.
_USUAL_ROWS = 512
# These turn on payments that clear days after a deadline, so they are told only at the end.
_LATE_TOTALS = ("funded", "money", "topped_up")


@dataclass(frozen=True)
class Outcome:
    """How the scored campaigns ended. ``refused`` counts the picks that broke an editor's rule."""

    endings: Endings
    score: Floats  # each campaign's, by the objective
    picks: Ints  # (days, slots): the rows that held a slot
    refused: int
    setup_seconds: float
    decision_seconds: float


@dataclass(frozen=True)
class ReplayInstance:
    """One stretch of history. ``truth`` is how it responds to slots, and ``scenario`` is all that a policy is told."""

    scenario: PlatformScenario
    truth: PlatformScenario
    history: RealHistory
    scored: Flags
    editor: EditorRules = field(default_factory=EditorRules)
    assumptions: Assumptions = field(default_factory=Assumptions)
    seed: int = 0

    def in_truth(self, **keys: float) -> Self:
        """The same, but history follows other keys or ``Assumptions``, of which the policy is not told."""
        switches = {name: bool(keys.pop(name)) for name in Assumptions._fields if name in keys}
        return replace(self, truth=self.truth.replace(**keys), assumptions=self.assumptions._replace(**switches))

    def telling(self, **keys: float | str) -> Self:
        """The same, but the policy is told other keys."""
        return replace(self, scenario=self.scenario.replace(**keys))

    def digest(self) -> str:
        """A hash of the scenario and the history, so that replays of different exports are never merged."""
        digest = hashlib.sha256(f"{self.scenario.digest()} {self.editor}".encode())
        for array in (
            *self.history.campaigns,
            *self.history.known,
            *self.history.settled,
            self.history.promoted,
            self.scored,
        ):
            digest.update(array.tobytes())
        return digest.hexdigest()

    def play(self, set_up: Callable[[PlatformScenario], Policy]) -> Outcome:
        """Raises ``Unsupported`` for a policy that asks to see more than an editor can."""
        told = self.scenario.replace(description="", notes=[])  # those count campaigns that are yet to launch
        runner = PolicyRunner(set_up, told, {})
        if reveals(runner.options):
            raise Unsupported("it needs each campaign's true appeal, which history does not record")
        ReplaySimulator.check_options(runner.options)
        envs = ReplayVectorEnv(1, **{**runner.options, "scenario": self.scenario, "instance": self})
        batch = play_in(runner.policy, envs, self.scenario, self.seed)
        played = envs.simulator
        endings = self._endings(played)
        rules = played.replay.rules[0]
        score = rules["per_money"] * endings.money + rules["per_funded"] * endings.funded
        return Outcome(endings, score, played.picks[0], played.refused, runner.setup_seconds, batch.decision_seconds)

    def repeat(self, picks: Ints) -> Endings:
        """Play the ``picks`` of an earlier ``Outcome`` again, which is much quicker than asking a policy."""
        simulator = ReplaySimulator(self.scenario, 1, instance=self)
        replay = simulator.replay._replace(is_watched=False)
        play_day = fixed_types(advance)
        resting, terminated = np.zeros((2, 1), np.bool_)
        simulator.start(np.zeros(1, np.int64))
        for slate in picks:
            play_day(replay, slate[None], resting, np.zeros(1), terminated)
        return self._endings(simulator)

    def _endings(self, simulator: "ReplaySimulator") -> Endings:
        return Endings(*(array[0, self.scored] for array in simulator.replay.endings))


class ReplaySimulator(ObservedPlatform):
    """The history is an option and not part of the scenario, so that no policy is handed it.

    Under an editor's rules, infos say which rows are ``barred`` today, or give each row's ``category`` and the
    limit ``per_category``. A pick that breaks a rule wastes its slot.
    """

    def __init__(self, scenario: ScenarioSource, size: int, *, instance: ReplayInstance) -> None:
        super().__init__(scenario, size)
        history = instance.history
        check_rows(history, self.rows)
        self.editor = instance.editor
        self.refused = 0
        self.picks = np.zeros((self.size, history.horizon, self.scenario.slots), np.int64)
        self.days_in_a_row = np.zeros((self.size, self.rows), np.int64)
        self.replay = Replay(
            rules=instance.truth.rules(),
            history=history,
            assumptions=instance.assumptions,
            diversion=instance.truth.diversion,
            day=self.day,
            launched=self.launched,
            is_watched=True,
            shown=Book(self.ledger, history.known),
            scored=Book(empty_ledger(self.size, self.rows), history.settled),
            totals=self.totals,
            payments=self.payments,
            endings=Endings(*np.zeros((len(Endings._fields), self.size, len(history.campaigns.goal)))),
            weights=Weights(*np.zeros((len(Weights._fields), self.rows))),
        )
        self._advance = fixed_types(advance)

    def start(self, rows: Rows) -> None:
        replay = self.replay
        counters = self.day, self.launched, self.days_in_a_row
        for array in (*counters, *replay.endings, *self.totals, *self.ledger, *replay.scored.ledger):
            array[rows] = 0
        self.ledger.campaign[rows] = replay.scored.ledger.campaign[rows] = EMPTY
        for row in rows.tolist():
            for book in (replay.shown, replay.scored):
                self.launched[row] = launch(replay.history.campaigns, book, row, 0, 0)

    def play_day(self, slates: Ints, resting: Flags, rewards: Floats, terminated: Flags) -> None:
        slates = self._allowed(slates) if self.editor else slates
        self.picks[~resting, self.day[~resting]] = slates[~resting]
        self._advance(self.replay, slates, resting, rewards, terminated)
        self.days_in_a_row = (self.days_in_a_row + 1) * self.ledger.promoted_yesterday

    def info(self) -> Info:
        info = super().info()
        over = self.day == self.replay.history.horizon
        info |= {name: info[name] * over for name in _LATE_TOTALS}
        if self.editor.max_days:
            info["barred"] = self._barred()
        if self.editor.per_category:
            info |= {"category": self._categories(), "per_category": np.full(self.size, self.editor.per_category)}
        return info

    def action_masks(self) -> Flags:
        allowed = np.pad(~self._barred(), ((0, 0), (0, 1)), constant_values=True)
        return super().action_masks() & np.tile(allowed, self.scenario.slots)

    def _barred(self) -> Flags:
        return self.days_in_a_row >= (self.editor.max_days or np.inf)

    def _categories(self) -> Ints:
        numbers = self.ledger.campaign
        return np.where(numbers == EMPTY, -1, self.replay.history.campaigns.category[numbers])

    def _allowed(self, slates: Ints) -> Ints:
        """The slates less the picks that break a rule. Earlier slots go first."""
        allowed = np.full(slates.shape, self.rows)
        limit = self.editor.per_category or self.scenario.slots
        for slate, kept, barred, category in zip(slates, allowed, self._barred(), self._categories(), strict=True):
            picks: list[int] = []
            for row in dict.fromkeys(slate[slate < self.rows].tolist()):
                if barred[row] or (category[row] >= 0 and (category[picks] == category[row]).sum() >= limit):
                    self.refused += 1
                else:
                    picks.append(row)
            kept[: len(picks)] = picks
        return allowed


class ReplayVectorEnv(NativeVectorEnv):
    """Takes ``num_envs``, ``scenario`` and ``instance``."""

    family = replace(FAMILY, simulator=ReplaySimulator)

    @property
    def simulator(self) -> ReplaySimulator:
        assert isinstance(self._simulator, ReplaySimulator)
        return self._simulator


def check_rows(history: RealHistory, rows: int) -> None:
    if (needed := most_live(history.campaigns)) > rows:
        raise InputError(f"{needed:,} campaigns are live at once, but the scenario has {rows:,} rows")


def rows_for(history: RealHistory) -> int:
    needed = most_live(history.campaigns)
    return int(min(_USUAL_ROWS * 2 ** np.ceil(np.log2(max(needed / _USUAL_ROWS, 1))), MAX_ROWS))
