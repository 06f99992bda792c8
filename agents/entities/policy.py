"""The entity network as a policy of Stable-Baselines3."""

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import CombinedExtractor
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor

from crowdfund_env import InputError
from crowdfund_env.core.entities import EntityObservations, EntitySpace
from crowdfund_env.core.types import Numbers

from ..settings import EntitySettings
from .inputs import InputNames, Packer
from .likelihood import Likelihood, likelihood
from .network import EntityNetwork, Outputs
from .optimiser import Soap
from .selection import selector_for


def policy_arguments(settings: EntitySettings) -> dict[str, object]:
    """The ``policy_kwargs`` of our own learners."""
    return {
        "hidden": settings.hidden,
        "effect_sizes": (settings.effect_size, settings.spillover_size),
        "sinh_effects": settings.sinh_effects,
        "optimizer_class": Soap if settings.optimiser == "soap" else torch.optim.Adam,
    }


def uniforms(shape: tuple[int, ...]) -> Numbers:
    """From torch's generator, which SB3 seeds."""
    return torch.rand(shape).numpy()


class EntityPolicy(ActorCriticPolicy):
    """One small network, shared by all rows, for any env made with ``observation="entities"``.

    Use it as in ``PPO(EntityPolicy, env, device="cpu")``. It never picks an empty row or a choice that is not
    allowed, and the order of the rows makes no difference to it.

    Args:
        observation_space: The env's, which says how actions refer to rows.
        action_space: The env's.
        lr_schedule: From SB3.
        hidden: The units in each layer; give it in ``policy_kwargs``.
        effect_sizes: For the critic of our own learners. Plain SB3 does not use it.
        sinh_effects: The same.
        **options: Those of SB3's ``ActorCriticPolicy`` that choose the optimiser.

    Raises:
        InputError: The env does not give entities, or has flat actions.
    """

    get_distribution = None  # type: ignore[assignment]  # SB3 has no class for these; ``predict`` samples them

    def __init__(
        self,
        observation_space: spaces.Space[object],
        action_space: spaces.Space[object],
        lr_schedule: Schedule,
        hidden: int = 32,
        effect_sizes: tuple[float, float] = (1.0, 1.0),
        sinh_effects: bool = False,
        **options: object,
    ) -> None:
        if not isinstance(observation_space, EntitySpace):
            raise InputError(
                'EntityPolicy needs an env made with observation="entities", and no wrapper that alters it'
            )
        self.hidden = hidden
        self.effect_sizes = effect_sizes
        self.sinh_effects = sinh_effects
        self.packer = Packer(observation_space.layout, InputNames.of(observation_space.layout))
        self.selector = selector_for(observation_space.layout)
        if action_space.shape != self.selector.shape:
            raise InputError("EntityPolicy chooses among the rows itself; make the env without flat_actions")
        options["features_extractor_class"] = CombinedExtractor  # SB3 wants one; it has no weights, and is not called
        super().__init__(observation_space, action_space, lr_schedule, **options)  # type: ignore[arg-type]

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = EntityNetwork(self.packer, self.selector, self.hidden, self.effect_sizes, self.sinh_effects)
        arguments = self.optimizer_kwargs | {"lr": lr_schedule(1)}
        self.optimizer = self.optimizer_class(self.parameters(), **arguments)  # type: ignore[arg-type]

    def _get_constructor_parameters(self) -> dict[str, object]:
        return super()._get_constructor_parameters() | {"hidden": self.hidden}

    def outputs(self, observation: EntityObservations) -> Outputs:
        """The network's, for a batch of NumPy observations."""
        return self.network(observation)

    def likelihood(self, outputs: Outputs, observation: EntityObservations, actions: Tensor) -> Likelihood:
        """How likely the actor is to take those actions."""
        return likelihood(self.selector, outputs.logits(), observation, actions)

    def forward(self, obs: PyTorchObs, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        observation = _as_arrays(obs)
        outputs = self.outputs(observation)
        actions = self._choose(outputs, observation, deterministic)
        return actions, outputs.value(), self.likelihood(outputs, observation, actions).log_prob.sum(dim=1)

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        observation = _as_arrays(obs)
        outputs = self.outputs(observation)
        log_prob, entropy = self.likelihood(outputs, observation, actions)
        return outputs.value(), log_prob.sum(dim=1), entropy.sum(dim=1)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        outputs = self.outputs(_as_arrays(obs))
        return outputs.value()

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        arrays = _as_arrays(observation)
        return self._choose(self.outputs(arrays), arrays, deterministic)

    def _choose(self, outputs: Outputs, observation: EntityObservations, deterministic: bool) -> Tensor:
        logits = outputs.logits().detach().numpy()
        if deterministic:
            return torch.from_numpy(self.selector.likeliest(logits, observation))
        return torch.from_numpy(self.selector.sample(logits, observation, uniforms).actions)


def _as_arrays(observation: PyTorchObs) -> EntityObservations:
    assert isinstance(observation, dict)
    if observation["mask"].device.type != "cpu":
        raise InputError('EntityPolicy runs on the CPU; give the model device="cpu"')
    return {key: tensor.float().numpy() for key, tensor in observation.items()}
