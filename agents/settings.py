"""Training settings: the defaults, an env's own defaults, the user's file, then ``--set``."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, create_model

from crowdfund_env import InputError
from crowdfund_env.core.scenarios.base import Section, describe
from crowdfund_env.core.storage.files import read_text

DEFAULTS = Path(__file__).with_name("defaults")
ALGORITHMS = ("ppo", "dqn", "ppo-general")

Settings = dict[str, Any]
"""A run's settings, as checked by the models below and saved in ``agent.json``."""

Count = Annotated[int, Field(ge=1, le=10**7)]
Steps = Annotated[int, Field(ge=1, le=10**12)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Weight = Annotated[float, Field(ge=0)]


class Common(Section):
    """``defaults/generic.toml`` explains each key."""

    steps: Steps
    n_envs: Annotated[int, Field(ge=1, le=2**16)]
    hidden: Annotated[list[Annotated[int, Field(ge=1, le=2048)]], Field(min_length=1, max_length=8)]
    activation: Literal["relu", "tanh"]
    learning_rate: Annotated[float, Field(gt=0, le=1)]
    anneal: bool
    gamma: Share
    batch_size: Annotated[int, Field(ge=2, le=2**20)]
    max_grad_norm: Positive
    reward_scale: Positive
    evaluations: Annotated[int, Field(ge=1, le=1000)]
    eval_episodes: Annotated[int, Field(ge=2, le=10**7)]
    test_episodes: Annotated[int, Field(ge=2, le=10**7)]
    keep: Literal["best", "last"]
    env: dict[str, bool | int | float | str]


class Ppo(Common):
    n_steps: Annotated[int, Field(ge=2, le=10**6)]
    n_epochs: Count
    gae_lambda: Share
    clip_range: Positive
    ent_coef: Weight
    ent_decay: Weight
    barrier: bool
    vf_coef: Weight
    log_std_init: Annotated[float, Field(ge=-20, le=20)]


class Dqn(Common):
    buffer_size: Steps
    learning_starts: Annotated[int, Field(ge=0)]
    gradient_steps: Count
    target_update_interval: Steps
    exploration_fraction: Annotated[float, Field(gt=0, le=1)]
    exploration_final_eps: Share
    exploration_hold: Count


def resolve_settings(
    algorithm: str, env_id: str, extra: type[Section], file: Path | None = None, changes: Iterable[str] = ()
) -> Settings:
    """Every setting of a run, checked. ``extra`` holds the keys that the env's task adds."""
    model = create_model("Settings", __base__=(Dqn if algorithm == "dqn" else Ppo, extra))
    values: Settings = {}

    def apply(layer: dict[str, object], origin: object, whole: bool = True) -> None:
        env = layer.get("env", {})
        values.update({**layer, "env": {**values.get("env", {}), **env} if isinstance(env, dict) else env})
        try:
            if whole:
                values.update(model.model_validate(values).model_dump())
        except ValidationError as error:
            raise InputError(f"{origin}: {describe(error)}") from None

    for path in (DEFAULTS / "generic.toml", DEFAULTS / f"{env_id}.toml"):
        for layer in _layers(path, algorithm) if path.is_file() else ():
            apply(layer, path, whole=False)
    apply({}, f"the defaults for {env_id}")
    for layer in _layers(file, algorithm) if file is not None else ():
        apply(layer, file)
    for change in changes:
        apply(_parse_change(change), f"--set {change}")
    return values


def _layers(path: Path, algorithm: str) -> list[dict[str, object]]:
    """A file's top-level keys, then the algorithm's table; ``ppo-general`` builds on ``ppo``."""
    text = read_text(path, 2**20)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    tables = {name: data.pop(name, {}) for name in ALGORITHMS}
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise InputError(f"{path}: {name} must be a table, written [{name}]")
    return [data, *(table for name, table in tables.items() if algorithm.startswith(name))]


def _parse_change(change: str) -> dict[str, object]:
    key, equals, text = (part.strip() for part in change.partition("="))
    if not (key and equals and text):
        raise InputError(f"--set takes KEY=VALUE, as in --set learning_rate=0.001, not {change!r}")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text  # a word needs no quotes
    return {"env": {key.removeprefix("env."): value}} if key.startswith("env.") else {key: value}
