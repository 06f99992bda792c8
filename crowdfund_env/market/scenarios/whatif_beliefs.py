"""An imported scenario's campaigns under the platform's own model, with and without promotion."""

import math

import numpy as np

from ...campaign.belief import BELIEF
from ...campaign.forecast import BeliefStates, SamplePaths, sample_paths
from ...campaign.parameters import MAX_LENGTH, ImportedBelief, ImportedPlatform
from ...campaign.rules import MAX_SURGE_DAYS, compile_rules
from ...core.display.progress import progress_bar
from ...core.rng import episode_seeds
from ...core.types import Floats
from ...promo.scenario import Project, Scenario
from ..estimation.default_model import life_of
from ..estimation.model import MarketModel, figure
from .whatif import STRENGTHS, Effects, check_pledges
from .whatif_kernels import HELD, OWN, RIVALS, WON, WON_PROMOTED

_WORK = 30_000_000  # pledges and campaign-days in all paths: it sets their number, the same on any machine
_PATHS = (200, 20_000)
_TRIAL_PATHS = 4
_STORED = [name for name in ImportedBelief.model_fields if name != "flow"]
_CELLS = 100_000  # paths x campaigns at a time
_DILUTION = 0.1  # the loss of pledges over which rivals' losses are measured


def with_beliefs(
    scenario: Scenario, model: MarketModel, states: BeliefStates, diversion: float, traffic: float
) -> Scenario:
    """Add what ``recommend`` needs to forecast as the platform's env would."""
    projects = []
    for project, belief in zip(scenario.projects, states.beliefs, strict=True):
        keys = {name: figure(belief[name]) for name in _STORED}
        projects.append(project.model_copy(update={"belief": ImportedBelief(**keys, flow=_flow(scenario, project))}))
    life = life_of(model)
    platform = ImportedPlatform(life=life, diversion=diversion, pledges_per_day=figure(traffic))
    return scenario.replace(platform=platform, projects=projects)


def _flow(scenario: Scenario, project: Project) -> float:
    assert scenario.calendar is not None
    pledge = sum(amount * chance for amount, chance in project.pledges.items()) * scenario.score_unit()[0]
    visitors = max(scenario.arrival * scenario.calendar.epochs_per_day, 1e-300)
    return round(math.log(pledge * visitors) + project.attraction - scenario.competition[-1], 6)


def why_not_by_beliefs(scenario: Scenario, hold: int) -> str | None:
    """What keeps the platform's model from this scenario, if anything does."""
    if scenario.platform is None or scenario.calendar is None:
        return "`import` did not record what its campaigns had really raised"
    day = scenario.calendar.epochs_per_day
    surge = scenario.surge
    ends = [project.end or scenario.horizon for project in scenario.projects]
    pasts = [project.elapsed for project in scenario.projects]
    if scenario.segments or scenario.herding.growth:
        return "it has segments or herding.growth"
    if any(project.belief is None or project.start for project in scenario.projects):
        return "a campaign has no belief, or starts later"
    if any(epochs % day for epochs in (hold, *ends, *pasts)) or (
        (surge.launch or surge.deadline) and surge.span != day
    ):
        return "the promotion, a campaign or a surge does not last whole days"
    longest = max(end + past for end, past in zip(ends, pasts, strict=True)) // day
    if longest > MAX_LENGTH or max(len(surge.launch), len(surge.deadline)) > MAX_SURGE_DAYS:
        return "a campaign or a surge is too long"
    return None


def share_diverted(extra: Floats, diversion: float, traffic: float) -> Floats:
    """The share of everyone's pledges, its own too, that a campaign's ``extra`` ones draw away from ``traffic``."""
    return diversion * extra / (max(traffic, 1e-9) + diversion * extra)


class BeliefWhatIf:
    """``WhatIf`` for a scenario that ``why_not_by_beliefs`` has passed."""

    def __init__(self, scenario: Scenario, hold: int, seed: int) -> None:
        assert scenario.platform is not None and scenario.calendar is not None
        self._platform = scenario.platform
        self._promotion = scenario.promotion
        self._rules = compile_rules(scenario.platform.life, scenario.herding, scenario.surge, scenario.promotion)
        self._states = _belief_states(scenario)
        self._days = hold // scenario.calendar.epochs_per_day
        self._unit = scenario.score_unit()[0]
        self._seed = seed
        self.candidates = np.ones(len(scenario.projects), bool)

    def effects(self, episodes: int | None) -> Effects:
        """Each path plays every campaign on the same draws: left alone, promoted at each strength, and diluted."""
        states = self._states
        pledges = self._play(_TRIAL_PATHS, np.uint64(0), 1.0).pledges.mean(axis=1).sum()
        check_pledges(round(pledges))
        episodes = episodes or int(np.clip(_WORK / (pledges + (states.length - states.age).sum()), *_PATHS))
        size = max(_CELLS // len(states.goal), 1)
        firsts = range(0, episodes, size)
        lost = self._shares_lost()
        total = np.zeros((5, len(STRENGTHS), len(states.goal)))
        squares = np.zeros(total.shape[1:])
        with progress_bar("simulating", len(firsts)) as bar:
            for first, key in zip(firsts, episode_seeds(self._seed, 0, len(firsts), "living"), strict=True):
                found = self._measure(min(size, episodes - first), key, lost)
                total += found.sum(axis=-1)
                squares += np.square(found[OWN] + found[RIVALS]).sum(axis=-1)
                bar.advance(1)
        return Effects.from_sums(total, squares, episodes)

    def _play(self, paths: int, key: np.uint64, lift: Floats | float) -> SamplePaths:
        return sample_paths(self._rules, self._states, paths, key, lift, self._days)

    def _shares_lost(self) -> Floats:
        """By strength and campaign: the share of everyone's pledges that its promotion draws away."""
        key = episode_seeds(self._seed, 0, 1, "living traffic")[0]
        pledges = self._play(_PATHS[0], key, 1.0).early.mean(axis=1) / self._states.beliefs["pledge"] / self._days
        extra = np.expm1(self._promotion * np.array(STRENGTHS))[:, None] * pledges
        return share_diverted(extra, self._platform.diversion, max(self._platform.pledges_per_day, pledges.sum()))

    def _measure(self, paths: int, key: np.uint64, lost: Floats) -> Floats:
        """The measures of ``paths``, by strength, campaign and path."""
        plain = self._play(paths, key, 1.0)
        at_stake = (plain.payout - self._play(paths, key, 1 - _DILUTION).payout) / _DILUTION
        found = np.empty((5, len(STRENGTHS), *plain.raised.shape))
        for s, strength in enumerate(STRENGTHS):
            promoted = self._play(paths, key, math.exp(self._promotion * strength) * (1 - lost[s]))
            found[WON, s] = plain.chance
            found[WON_PROMOTED, s] = promoted.chance
            found[HELD, s] = (promoted.early - plain.early) / self._unit
            found[OWN, s] = (promoted.payout - plain.payout) / self._unit
            found[RIVALS, s] = -lost[s, :, None] * (at_stake.sum(axis=0) - at_stake) / self._unit
        return found


def _belief_states(scenario: Scenario) -> BeliefStates:
    assert scenario.calendar is not None
    day = scenario.calendar.epochs_per_day
    unit = scenario.score_unit()[0]
    projects = scenario.projects
    beliefs = np.zeros(len(projects), BELIEF)
    for j, project in enumerate(projects):
        assert project.belief is not None
        for name in _STORED:
            beliefs[name][j] = getattr(project.belief, name)
        beliefs["appeal"][j] += _flow(scenario, project) - project.belief.flow
    age = np.array([project.elapsed // day for project in projects])
    left = np.array([(project.end or scenario.horizon) // day for project in projects])
    goal = np.array([project.goal * unit for project in projects], float)
    raised = np.array([project.raised * unit for project in projects], float)
    return BeliefStates(goal, age + left, age, raised, beliefs)
