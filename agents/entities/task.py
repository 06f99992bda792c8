"""Training ``entity-ppo`` and ``entity-dqn``, in the same way on every env."""

from dataclasses import replace

from gymnasium import spaces

from crowdfund_env import InputError, ScenarioPool
from crowdfund_env.core.entities import Amounts, EntitySpace
from crowdfund_env.core.family import get_family
from crowdfund_env.core.types import Options

from ..algorithms import Model, as_arrays
from ..network import Arrays, NetworkSpec
from ..settings import EntityDqnSettings, EntityPpoSettings
from ..task import Task
from .dqn import EntityDQN
from .experience import EntityVecEnv
from .inputs import InputNames
from .ppo import EntityPPO

_OWN_OPTIONS = ("observation", "flat_actions", "multi_discrete", "pad_rows", "pad_slots")


class EntityTask(Task):
    """The network reads the entities observation, and learns from the env's own rewards. It takes no other step."""

    def check(self) -> None:
        layout = get_family(self.env_id).entity_layout(self.scenario)
        if self.algorithm == "entity-dqn" and isinstance(layout.actions, Amounts):
            raise InputError(f"the actions of {self.env_id} are continuous; use `crowdpromo train entity-ppo`")
        for key in {*self.settings["env"], *self.settings["playing_env"]}.intersection(_OWN_OPTIONS):
            raise InputError(f"env.{key} is not a setting of {self.algorithm}, which takes the entities as they come")
        self.check_memory(spaces.flatdim(EntitySpace(layout)))
        self.make_env(1).close()
        EntityVecEnv(self.env_id, 1, None, scenario=self.scenario, **self.playing_options()).close()

    def total_steps(self) -> int:
        """Whole rollouts, rounded down so as to keep to a budget."""
        rollout = self.settings["n_envs"] * (self.settings["n_steps"] if self.algorithm == "entity-ppo" else 1)
        return max(self.settings["steps"] // rollout, 1) * rollout

    def playing_options(self) -> Options:
        return {**self.training_options(), **self.settings["playing_env"]}

    def training_options(self) -> dict[str, object]:
        return {**self.settings["env"], "observation": "entities"}

    def make_env(self, count: int) -> EntityVecEnv:
        source = self.scenario if self.split is None else self.split.training
        if isinstance(source, ScenarioPool):
            source = replace(source, size=self.settings["pool_size"])
        return EntityVecEnv(self.env_id, count, None, scenario=source, **self.training_options())

    def build(self, seed: int) -> Model:
        env = self.make_env(self.settings["n_envs"])
        if self.algorithm == "entity-dqn":
            return EntityDQN(env, EntityDqnSettings.model_validate(self.settings), seed)
        return EntityPPO(env, EntityPpoSettings.model_validate(self.settings), seed)

    def weights(self, model: Model) -> Arrays:
        return as_arrays(model.policy.get_submodule("network").state_dict())

    def network(self) -> NetworkSpec:
        names = InputNames.of(get_family(self.env_id).entity_layout(self.scenario))
        return {
            "kind": "entities",
            "hidden": [self.settings["hidden"]],
            "activation": "relu",
            "features": names.rows,
            "global_features": names.shared,
            "chooses_by": "critic" if self.algorithm == "entity-dqn" else "actor",
            "sinh_effects": self.settings["sinh_effects"],
        }

    def spaces(self) -> None:
        return None
