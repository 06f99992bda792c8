"""Playing a trained entity network on NumPy. ``network.py`` explains its parts."""

import numpy as np

from crowdfund_env import Policy
from crowdfund_env.core.entities import EntityObservations
from crowdfund_env.core.family import get_family
from crowdfund_env.core.scenarios.base import BaseScenario
from crowdfund_env.core.types import Actions, Floats, Info, Numbers, Options

from ..network import Arrays, Dense, NetworkSpec, on_grid
from .critic import EFFECT_LIMIT, Critic, critic_widths, own_effects
from .inputs import Grouping, InputNames, Packed, Packer, sum_by
from .selection import DiscreteSelector, selector_for

_ROWS_AT_ONCE = 4_096  # few enough for the processor's cache


def _means(values: Floats, grouping: Grouping) -> Numbers:
    """On the grid the sums are exact, so the rows' order cannot matter."""
    return sum_by(on_grid(values), grouping.members, len(grouping.sizes)) / grouping.sizes


def _relu(values: Floats) -> Floats:
    return np.maximum(values, 0, out=values)


class EntityAgent(Policy):
    """Plays the actor's likeliest action (PPO) or the critic's best (DQN). The scenario gives it only the layout."""

    division = "observation"

    def __init__(self, scenario: BaseScenario, weights: Arrays, network: NetworkSpec, env_options: Options) -> None:
        super().__init__(scenario)
        self.env_options = {**env_options, "observation": "entities"}
        layout = get_family(scenario.env_id).entity_layout(scenario)
        self._packer = Packer(layout, InputNames(network["features"], network["global_features"]))
        self._selector = selector_for(layout)
        self._uses_critic = network["chooses_by"] == "critic"
        self._sinh_effects = network.get("sinh_effects", False)
        effect_size, spillover_size = weights["effect_sizes"].tolist()
        self._effect_sizes = effect_size / (float(weights["reward_scale"]) or 1.0), spillover_size
        self._scalings = [weights[name].astype(np.float32) for name in ("row_scaling", "shared_scaling")]
        row_inputs, shared_inputs = 2 * self._packer.row_features, 2 * self._packer.shared_features
        if [scaling.shape for scaling in self._scalings] != [(2, row_inputs), (2, shared_inputs)]:
            raise ValueError(f"the scalings must be for {row_inputs} and {shared_inputs} inputs")
        (hidden,) = network["hidden"]
        weights = weights | dict.fromkeys(("first.bias", "third.bias"), np.zeros(hidden))
        self._critic_widths = row_width, shared_width = critic_widths(*self._selector.features)
        logits = self._selector.logits
        shapes = {
            "setting": (shared_inputs, hidden),
            "first": (row_inputs, hidden),
            "second": (hidden, hidden),
            "pooled": (hidden + shared_inputs, 2 * hidden),
            "context": (2 * hidden, hidden),
            "third": (hidden, hidden),
            "row_head": (hidden, row_width + logits.row),
            "shared_head": (2 * hidden, max(shared_width + logits.shared, 1)),
            **{f"groups.{k}": (hidden, hidden) for k in range(len(layout.groups))},
        }
        self._layers = {name: Dense(weights, name, inputs) for name, (inputs, _) in shapes.items()}
        for name, (_, outputs) in shapes.items():
            if self._layers[name].outputs != outputs:
                raise ValueError(f"{name} has {self._layers[name].outputs} outputs, not {outputs}")

    def act(self, observation: EntityObservations, info: Info) -> Actions:
        preferences = self.preferences(observation)
        if self._uses_critic and isinstance(self._selector, DiscreteSelector):
            return self._selector.best(preferences, observation)
        return self._selector.for_env(self._selector.likeliest(preferences, observation), observation)

    def preferences(self, observation: EntityObservations) -> Floats:
        """The actor's logits, or the critic's scores in units of reward: each row's, and then the global ones."""
        size, rows = observation["mask"].shape
        step = max(_ROWS_AT_ONCE // rows, 1)
        parts = ({key: array[i : i + step] for key, array in observation.items()} for i in range(0, size, step))
        return np.vstack([self._preferences(self._packer(part, *self._scalings)) for part in parts])

    def _preferences(self, packed: Packed) -> Floats:
        by_row, shared = self._heads(packed)
        rows = self._packer.layout.rows
        if self._uses_critic:
            if self._sinh_effects:
                own = own_effects(self._selector.features.row)
                by_row[:, own] = np.sinh(by_row[:, own].clip(-EFFECT_LIMIT, EFFECT_LIMIT))
            critic = Critic(
                by_row, shared, packed.starts, packed.places, rows, *self._selector.features, *self._effect_sizes
            )
            return critic.scores()
        first_of_row, first_shared = self._critic_widths
        logits = np.zeros((len(shared), rows, self._selector.logits.row))
        logits[packed.owners.members, packed.places] = by_row[:, first_of_row:]
        shared_logits = shared[:, first_shared : first_shared + self._selector.logits.shared]
        return np.hstack([logits.reshape(len(shared), logits[0].size), shared_logits])

    def _heads(self, packed: Packed) -> tuple[Floats, Floats]:
        layers = self._layers
        owners = packed.owners.members
        rows = _relu(layers["first"](packed.rows) + layers["setting"](packed.shared).take(owners, axis=0))
        rows = _relu(layers["second"](rows))
        whole = _relu(layers["pooled"](np.hstack([_means(rows, packed.owners), packed.shared])))
        mixed = layers["third"](rows) + layers["context"](whole).take(owners, axis=0)
        for k, grouping in enumerate(packed.groups):
            mixed += layers[f"groups.{k}"](_means(rows, grouping)).take(grouping.members, axis=0)
        return layers["row_head"](_relu(mixed)), layers["shared_head"](whole)
