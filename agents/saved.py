"""A trained agent's folder: ``agent.json`` and ``weights.npz``."""

import hashlib
import pkgutil
from pathlib import Path
from typing import cast

import numpy as np
from gymnasium import spaces
from pydantic import BaseModel, ValidationError

from crowdfund_env import InputError, Policy, Unsupported
from crowdfund_env.core.errors import unknown
from crowdfund_env.core.family import get_family
from crowdfund_env.core.scenarios.base import BaseScenario, describe
from crowdfund_env.core.storage.files import read_bytes, write_atomic
from crowdfund_env.core.types import Options

from .network import Arrays, NetworkSpec
from .storage import AGENT, MAX_ARRAY_BYTES, RUN, WEIGHTS, pack, read_document, unpack, write_document

# A file names a kind of network, never a module to import.
_AGENT_CLASSES = {
    "mlp": ".network:MlpAgent",
    "entities": ".entities.player:EntityAgent",
    "row-scorer": ".platform.agent:RowScorer",
    "equivariant": ".promo.equivariant:EquivariantAgent",
    "forecasting": ".promo.general.agent:ForecastingAgent",
}
_MODEL_BASED_SETTINGS = ("shaping", "cancel_luck")


class _AgentRecord(BaseModel):
    """The part of ``agent.json`` that playing needs. ``spaces`` is ``None`` for an agent that takes any size."""

    env: str
    env_options: dict[str, object]
    spaces: dict[str, object] | None
    network: dict[str, object]
    weights_sha256: str
    steps: int | None = None
    hyperparameters: dict[str, object] = {}


def describe_spaces(scenario: BaseScenario) -> dict[str, object]:
    """What two scenarios must share for one MLP to play both."""
    simulator = get_family(scenario.env_id).simulator
    actions, observations = simulator.spaces(scenario)
    return {
        "sizes": {name: int(size) for name, size in simulator.dimensions(scenario).items()},
        "observations": int(np.prod(observations.shape)),
        "actions": type(actions).__name__,
        "outputs": int(spaces.flatdim(actions)),
    }


def save_agent(folder: Path, record: dict[str, object], weights: Arrays) -> None:
    """The JSON goes last, so a folder that has it is complete."""
    data = pack(weights)
    write_atomic(folder / WEIGHTS, data)
    write_document(folder / AGENT, {**record, "weights_sha256": hashlib.sha256(data).hexdigest()})


def build_agent(scenario: BaseScenario, weights: Arrays, network: NetworkSpec, env_options: Options) -> Policy:
    if network["kind"] not in _AGENT_CLASSES:
        raise ValueError(unknown("kind of network", network["kind"], _AGENT_CLASSES))
    return pkgutil.resolve_name(__package__ + _AGENT_CLASSES[network["kind"]])(scenario, weights, network, env_options)


def load_agent(folder: Path, scenario: BaseScenario, **env_options: object) -> Policy:
    """Set a saved agent up for a scenario. ``env_options`` replace those it was saved with."""
    _check_finished(folder)
    try:
        record = _AgentRecord.model_validate(read_document(folder / AGENT))
    except ValidationError as error:
        raise InputError(f"{folder / AGENT}: {describe(error)}") from None
    _check_fit(folder, record, scenario)
    data = read_bytes(folder / WEIGHTS, MAX_ARRAY_BYTES)
    weights = unpack(data, folder / WEIGHTS)
    if hashlib.sha256(data).hexdigest() != record.weights_sha256:
        raise InputError(f"{folder / WEIGHTS}: not the weights that {AGENT} was saved with; copy the folder again")
    try:
        agent = build_agent(scenario, weights, cast(NetworkSpec, record.network), record.env_options | env_options)
    except (KeyError, ValueError, TypeError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise InputError(f"{folder}: the network in {AGENT} does not match {WEIGHTS}: {cause}") from None
    agent.num_timesteps = record.steps
    if not agent.privileges and any(map(record.hyperparameters.get, _MODEL_BASED_SETTINGS)):
        agent.privileges = "rewards shaped with a model of the market"
    return agent


def _check_finished(folder: Path) -> None:
    if (folder / AGENT).exists():
        return
    if seeds := sorted(folder.glob(f"seed-*/{AGENT}")):
        raise InputError(f"{folder} holds one agent a seed; name one of them, such as {seeds[0].parent}")
    if (folder / RUN).exists():
        raise InputError(f"{folder}: training has not finished; run the same `crowdpromo train` command to resume it")
    raise InputError(f"{folder}: has no {AGENT}; a trained agent is the folder that `crowdpromo train` wrote")


def _check_fit(folder: Path, record: _AgentRecord, scenario: BaseScenario) -> None:
    if record.env != scenario.env_id:
        raise Unsupported(f"{folder}: this agent plays {record.env}, not {scenario.env_id}")
    if record.spaces is not None and record.spaces != (wanted := describe_spaces(scenario)):
        raise Unsupported(
            f"{folder}: this agent was trained for {_describe_sizes(record.spaces)}, but {scenario.name!r} has "
            f"{_describe_sizes(wanted)}; train one for it with `crowdpromo train`"
        )


def _describe_sizes(shape: dict[str, object]) -> str:
    sizes = shape.get("sizes")
    named = {**(sizes if isinstance(sizes, dict) else {}), "observations": shape.get("observations")}
    return ", ".join(f"{name}={size}" for name, size in named.items())
