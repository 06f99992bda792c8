"""The observed side of a batch of episodes, which a simulated platform and a replayed one share."""

from abc import abstractmethod

import numpy as np
from gymnasium import spaces

from ..campaign.ledger import EMPTY, Ledger, Totals, empty_ledger
from ..campaign.slot_effects import SLOT_HISTORY_KEYS
from ..core.compilation.jit import fixed_types
from ..core.display.view import MAX_BARS, Bar, View
from ..core.scenarios.base import ScenarioSource
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Ints, Observations
from .info import LedgerCopier
from .observation import (
    ScenarioFeatures,
    campaign_features,
    load_features,
    observation_scratch,
    observation_space,
    observe,
)
from .promotion_history import PROMOTION_HISTORY, record_promotions
from .scenario import PlatformScenario

OBSERVED_STATE = ("day", "launched", "promotion_history", *Ledger._fields, *Totals._fields)

_observe = fixed_types(observe)


class ObservedPlatform(Simulator[PlatformScenario]):
    """Keeps the ledger, and makes observations, infos, masks and frames from it alone."""

    scenario_type = PlatformScenario
    default_scenario = "small"

    def __init__(self, scenario: ScenarioSource, size: int) -> None:
        super().__init__(scenario, size)
        self.rows = self.scenario.row_count
        self.check_size(4 * self.observation_space.shape[0])
        self.day = np.zeros(self.size, np.int64)
        self.launched = np.zeros(self.size, np.int64)
        self.ledger = empty_ledger(self.size, self.rows)
        self.totals = Totals(*(np.zeros(self.size) for _ in Totals._fields))
        self.promotion_history = np.zeros((self.size, self.rows), PROMOTION_HISTORY)
        self.payments = np.zeros((self.size, self.rows))  # each row's rewards, since a reader last zeroed them
        self.features = ScenarioFeatures.of(self.copies)
        load_features(self.features, slice(None), self.scenario)
        columns = campaign_features(self.scenario)
        self._extras = "wear" in columns, "borrowed" in columns
        shown = [name for name in Ledger._fields if name in columns or name not in SLOT_HISTORY_KEYS]
        self._copier = LedgerCopier(self.ledger, self.totals, shown)
        self._scratch = observation_scratch(self.rows)
        vars(self).update(self.ledger._asdict(), **self.totals._asdict())  # by name, for get_state

    @staticmethod
    def spaces(scenario: PlatformScenario) -> tuple[spaces.Discrete | spaces.MultiDiscrete, spaces.Box]:
        choices = scenario.row_count + 1
        actions = spaces.Discrete(choices) if scenario.slots == 1 else spaces.MultiDiscrete([choices] * scenario.slots)
        return actions, observation_space(scenario)

    @staticmethod
    def dimensions(scenario: PlatformScenario) -> dict[str, int]:
        extras = {key: 1 for key in SLOT_HISTORY_KEYS.values() if getattr(scenario, key)}  # a column each
        return {"rows": scenario.row_count, "slots": scenario.slots, **extras}

    def load(self, row: int, scenario: PlatformScenario) -> None:
        load_features(self.features, row, scenario)

    @abstractmethod
    def play_day(self, slates: Ints, resting: Flags, rewards: Floats, terminated: Flags) -> None:
        """Promote the rows in ``slates``, and fill the last two arrays."""

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.zeros(self.size)
        terminated = np.zeros(self.size, np.bool_)
        slates = actions.reshape(self.size, -1)
        self.play_day(slates, resting, rewards, terminated)
        seen = self.ledger
        record_promotions(
            slates,
            seen.promoted_yesterday,
            seen.days_promoted,
            seen.age,
            seen.backers_yesterday,
            self.promotion_history,
        )
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self, spare_columns: int = 0) -> Observations:
        out = np.empty((self.size, self.observation_space.shape[0] + spare_columns * self.rows), np.float32)
        _observe(self.ledger, self.day, self.features, self._extras, self._scratch, out)
        return out

    def info(self) -> Info:
        return self._copier.info(self.day)

    def action_masks(self) -> Flags:
        masks = np.ones((self.size, self.rows + 1), np.bool_)
        masks[:, :-1] = self.ledger.campaign != EMPTY
        return np.tile(masks, self.scenario.slots)

    def view(self, row: int) -> View:
        """The campaigns that have raised most come first, as a frame has room for few."""
        scenario = self.scenarios[row]
        seen = Ledger(*(array[row] for array in self.ledger))
        live = np.flatnonzero(seen.campaign != EMPTY)
        bars = [_bar(seen, j, scenario.currency) for j in live[np.argsort(-seen.raised[live], kind="stable")]]
        bars += [Bar("", 0, "", faded=True)] * (min(self.rows, MAX_BARS) - len(bars))  # a video's frames are one size
        funded = f"{self.totals.funded[row]:,.0f} of {self.totals.ended[row]:,.0f} funded"
        title = f"{scenario.name}: day {self.day[row]:,} of {scenario.days:,}, {len(live):,} live, {funded} so far"
        return View(title, bars, "promoted")


def _bar(seen: Ledger, j: int, currency: str) -> Bar:
    amounts = f"{seen.raised[j]:,.0f} / {seen.goal[j]:,.0f} {currency}".rstrip()
    left = f"{seen.days_left[j]} day{'s' * int(seen.days_left[j] > 1)} left"
    share = seen.raised[j] / seen.goal[j]
    return Bar(f"campaign {seen.campaign[j]}", share, f"{amounts}, {left}", bool(seen.promoted_yesterday[j]))
