"""From a network's outputs to an env's actions, on NumPy: one class for each way in which actions refer to rows.

A critic sees an action as *features*: a few numbers for each row, and then a few global ones, in one flat vector.
For most kinds they are 1 for what was done and 0 otherwise, and an actor gives one logit for each.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit, ndtri, softmax

from crowdfund_env.core.entities import (
    Amounts,
    Choices,
    EntityLayout,
    EntityObservations,
    Levels,
    Option,
    Slots,
    Subset,
)
from crowdfund_env.core.types import Actions, Flags, Floats, Ints, Numbers

from .limits import within_limits

Uniforms: TypeAlias = Callable[[tuple[int, ...]], Numbers]
"""Gives an array of that shape, of random numbers between 0 and 1."""

ROOM = 1 + 1e-5  # sizes are float32, and those that fill the room exactly must fit
LOGIT_LIMIT = 30.0
AMOUNT_LIMIT = 9.0  # on an amount's logit, which float32 can then still recover
LEVEL_SPREAD = 0.2  # an untrained actor's standard deviation, as a share of the range
LOG_SPREADS = (-4.0, 1.5)  # the least and the most

_BUMPS = 12


class Draw(NamedTuple):
    """Sampled actions, their features, and those features less their conditional means, the propensities."""

    actions: Actions
    features: Numbers
    surprises: Numbers


class Widths(NamedTuple):
    """How many numbers there are for each row, and for the whole problem."""

    row: int
    shared: int


class Selector(ABC):
    """``features`` counts what a critic sees of an action, and ``logits`` what an actor gives."""

    features: Widths
    logits: Widths
    shape: tuple[int, ...] = ()  # of one action

    @abstractmethod
    def likeliest(self, logits: Numbers, observation: EntityObservations) -> Actions:
        """An actor's most likely action."""

    @abstractmethod
    def sample(self, logits: Numbers, observation: EntityObservations, uniforms: Uniforms) -> Draw:
        """A draw from an actor's distribution."""

    def by_decision(self, terms: Numbers) -> Numbers:
        """Add up a term for each feature into one for each decision that has a likelihood of its own."""
        return terms.sum(axis=1, keepdims=True)

    def for_env(self, actions: Actions, observation: EntityObservations) -> Actions:
        """What our own agents give the env for these actions."""
        return actions


class DiscreteSelector(Selector):
    """Actions that can also be chosen by a critic's scores, which say what each feature adds to the return."""

    def best(self, scores: Numbers, observation: EntityObservations) -> Actions:
        """The action that scores most."""
        return self.likeliest(scores, observation)

    def explore(
        self, scores: Numbers, observation: EntityObservations, temperatures: Floats, uniforms: Uniforms
    ) -> Draw:
        """Boltzmann exploration, with ``temperatures`` in units of the spread of each state's scores."""
        allowed = self.allowed(observation)
        count = allowed.sum(axis=1, keepdims=True) + 1  # doing nothing scores 0
        shown = scores * allowed
        mean = shown.sum(axis=1, keepdims=True) / count
        variance = np.square(shown).sum(axis=1, keepdims=True) / count - mean**2
        return self.sample(shown / (temperatures * np.sqrt(np.maximum(variance, 0)) + 1e-12), observation, uniforms)

    def allowed(self, observation: EntityObservations) -> Flags:
        """Which features an action may have."""
        return observation["mask"] > 0

    @abstractmethod
    def features_of(self, actions: Actions) -> Numbers:
        """What a critic sees of each action."""


def categorical(logits: Numbers, uniforms: Uniforms) -> tuple[Ints, Numbers]:
    """One draw from each row's softmax, and the chances."""
    chances = softmax(logits, axis=1)
    totals = chances.cumsum(axis=1)
    spots = (1 - uniforms((len(logits), 1))) * totals[:, -1:]
    return (totals < spots).sum(axis=1), chances


class ChoiceSelector(DiscreteSelector):
    """A softmax for each entry of the action in turn, over the options that are allowed and not yet taken.

    ``parts[p][k]`` is the feature that value ``k`` of entry ``p`` sets. One past the last feature is doing nothing.
    """

    def __init__(self, layout: EntityLayout, choices: Choices) -> None:
        self.features = self.logits = Widths(len(choices.row_verbs), len(choices.global_verbs))
        self._row_columns = [layout.column(verb) for verb in choices.row_verbs]
        self._global_columns = [layout.global_column(verb) for verb in choices.global_verbs]
        first_global = layout.rows * self.features.row
        self.nothing = first_global + self.features.shared

        def place(option: Option | None) -> int:
            if option is None:
                return self.nothing
            if option.row is None:
                return first_global + choices.global_verbs.index(option.verb)
            return option.row * self.features.row + choices.row_verbs.index(option.verb)

        self.shape = (len(choices.parts),) if len(choices.parts) > 1 else ()
        self.parts = [np.array([place(option) for option in part]) for part in choices.parts]

    def allowed(self, observation: EntityObservations) -> Flags:
        by_row = (observation["entities"][..., self._row_columns] > 0) & (observation["mask"][..., None] > 0)
        return np.hstack([by_row.reshape(len(by_row), -1), observation["global"][:, self._global_columns] > 0])

    def likeliest(self, logits: Numbers, observation: EntityObservations) -> Actions:
        return self._in_turn(logits, observation, lambda part, shown: shown.argmax(axis=1))

    def sample(self, logits: Numbers, observation: EntityObservations, uniforms: Uniforms) -> Draw:
        expected = np.zeros((len(logits), self.nothing + 1), np.float32)

        def draw(part: Ints, shown: Numbers) -> Ints:
            values, chances = categorical(shown, uniforms)
            expected[:, part] += chances
            return values

        actions = self._in_turn(logits, observation, draw)
        features = self.features_of(actions)
        return Draw(actions, features, features - expected[:, :-1])

    def features_of(self, actions: Actions) -> Numbers:
        features = np.zeros((len(actions), self.nothing + 1), np.float32)
        for part, values in zip(self.parts, actions.reshape(len(actions), -1).T, strict=True):
            features[np.arange(len(actions)), part[values]] = 1
        return features[:, :-1]

    def _in_turn(
        self, logits: Numbers, observation: EntityObservations, choose: Callable[[Ints, Numbers], Ints]
    ) -> Actions:
        left = np.zeros((len(logits), self.nothing + 1), logits.dtype)
        left[:, :-1] = np.where(self.allowed(observation), logits, -np.inf)
        entries = []
        for part in self.parts:
            entries.append(choose(part, left[:, part]))
            left[np.arange(len(left)), part[entries[-1]]] = -np.inf
            left[:, -1] = 0
        return entries[0] if len(entries) == 1 else np.stack(entries, axis=1)


class SubsetSelector(DiscreteSelector):
    """Goes through the rows from the highest logit down, and marks those that it wants and that still fit.

    A row's odds are its weight, against 1 plus the weights of the later rows that it would shut out. With room for
    one row, that is a softmax; with room for all, independent coins.
    """

    features = logits = Widths(1, 0)

    def __init__(self, layout: EntityLayout, subset: Subset) -> None:
        self.shape = (layout.rows,)
        self.size_column = layout.column(subset.size)

    def likeliest(self, logits: Numbers, observation: EntityObservations) -> Actions:
        order, ranked, sizes = self._ranked(logits, observation)
        room = np.full(len(logits), ROOM)
        marks = np.zeros(logits.shape, np.int64)
        for k in range(np.count_nonzero(ranked > 0, axis=1).max()):
            marks[:, k] = (ranked[:, k] > 0) & (sizes[:, k] <= room)
            room -= marks[:, k] * sizes[:, k]
        return _unranked(marks, order)

    def sample(self, logits: Numbers, observation: EntityObservations, uniforms: Uniforms) -> Draw:
        order, ranked, sizes = self._ranked(logits, observation)
        weights = np.exp(ranked.clip(-LOGIT_LIMIT, LOGIT_LIMIT)) * (ranked > -np.inf)
        spots = uniforms(logits.shape)
        room = np.full((len(logits), 1), ROOM, np.float32)
        marks, chances = np.zeros((2, *logits.shape), np.float32)
        for k in range(np.count_nonzero(weights, axis=1).max()):
            size = sizes[:, k : k + 1]
            later = sizes[:, k + 1 :]
            shut_out = (weights[:, k + 1 :] * ((later <= room) & (later > room - size))).sum(axis=1)
            chances[:, k] = (size <= room)[:, 0] * weights[:, k] / (weights[:, k] + 1 + shut_out)
            marks[:, k] = spots[:, k] < chances[:, k]
            room -= marks[:, k : k + 1] * size
        marks = _unranked(marks, order)
        return Draw(marks.astype(np.int64), marks, marks - _unranked(chances, order))

    def features_of(self, actions: Actions) -> Numbers:
        return actions.astype(np.float32)

    def by_decision(self, terms: Numbers) -> Numbers:
        return terms

    def _ranked(self, logits: Numbers, observation: EntityObservations) -> tuple[Ints, Numbers, Numbers]:
        shown = np.where(self.allowed(observation), logits, -np.inf)
        order = np.argsort(-shown, axis=1, kind="stable")
        sizes = observation["entities"][..., self.size_column]
        return order, np.take_along_axis(shown, order, 1), np.take_along_axis(sizes, order, 1)


def _unranked(ranked: Numbers, order: Ints) -> Numbers:
    by_row = np.empty_like(ranked)
    np.put_along_axis(by_row, order, ranked, 1)
    return by_row


class LevelSelector(DiscreteSelector):
    """An actor gives the mean and spread of a bell curve over the levels. A critic sees radial basis functions."""

    features = Widths(0, _BUMPS)
    logits = Widths(0, 2)

    def __init__(self, levels: Levels) -> None:
        self.places = np.linspace(0, 1, levels.count, dtype=np.float32)
        distances = (self.places[:, None] - np.linspace(0, 1, _BUMPS, dtype=np.float32)) * (_BUMPS - 1)
        self._bumps = softmax(-(distances**2) / 2, axis=1)

    def likeliest(self, logits: Numbers, observation: EntityObservations) -> Actions:
        return np.rint(expit(logits[:, 0]) * (len(self.places) - 1)).astype(np.int64)

    def sample(self, logits: Numbers, observation: EntityObservations, uniforms: Uniforms) -> Draw:
        spread = LEVEL_SPREAD * np.exp(logits[:, 1:].clip(*LOG_SPREADS))
        return self._draw(-(((self.places - expit(logits[:, :1])) / spread) ** 2) / 2, uniforms)

    def best(self, scores: Numbers, observation: EntityObservations) -> Actions:
        return self._by_level(scores).argmax(axis=1)

    def explore(
        self, scores: Numbers, observation: EntityObservations, temperatures: Floats, uniforms: Uniforms
    ) -> Draw:
        by_level = self._by_level(scores)
        return self._draw(by_level / (temperatures * by_level.std(axis=1, keepdims=True) + 1e-12), uniforms)

    def features_of(self, actions: Actions) -> Numbers:
        return self._bumps[actions]

    def _by_level(self, scores: Numbers) -> Numbers:
        return np.einsum("bk,lk->bl", scores, self._bumps)  # not BLAS, whose rounding depends on the batch

    def _draw(self, logits: Numbers, uniforms: Uniforms) -> Draw:
        levels, chances = categorical(logits, uniforms)
        return Draw(levels, self._bumps[levels], self._bumps[levels] - chances.astype(np.float32) @ self._bumps)


class AmountSelector(Selector):
    """Each amount's logit is normal, with a mean and spread of its own. A critic sees the noise and its square."""

    features = logits = Widths(2, 0)

    def __init__(self, layout: EntityLayout, amounts: Amounts) -> None:
        self.shape = (layout.rows,)
        self._layout = layout
        self._limits = amounts.limits

    def for_env(self, actions: Actions, observation: EntityObservations) -> Actions:
        return within_limits(actions, observation, self._layout, self._limits) if self._limits else actions

    def likeliest(self, logits: Numbers, observation: EntityObservations) -> Actions:
        return (expit(logits[:, 0::2].clip(-AMOUNT_LIMIT, AMOUNT_LIMIT)) * observation["mask"]).astype(np.float32)

    def sample(self, logits: Numbers, observation: EntityObservations, uniforms: Uniforms) -> Draw:
        noise = ndtri(uniforms(observation["mask"].shape).clip(1e-5, 1 - 1e-5)).astype(np.float32)
        spread = np.exp(logits[:, 1::2].clip(*LOG_SPREADS))
        amounts = expit(logits[:, 0::2].clip(-AMOUNT_LIMIT, AMOUNT_LIMIT) + spread * noise)
        features = np.stack([noise, (noise**2 - 1) / 2], axis=2).reshape(len(noise), -1)
        return Draw(amounts * observation["mask"], features, features)

    def by_decision(self, terms: Numbers) -> Numbers:
        return terms[:, 0::2] + terms[:, 1::2]


def selector_for(layout: EntityLayout) -> Selector:
    """The selector that suits the layout's actions."""
    match layout.actions:
        case Slots(count, allowed):
            part = (*(Option(allowed, row) for row in range(layout.rows)), None)
            return ChoiceSelector(layout, Choices((allowed,), (), (part,) * count))
        case Choices() as choices:
            return ChoiceSelector(layout, choices)
        case Subset() as subset:
            return SubsetSelector(layout, subset)
        case Levels() as levels:
            return LevelSelector(levels)
        case Amounts() as amounts:
            return AmountSelector(layout, amounts)
