"""Training settings: the defaults, an env's own defaults, the user's file, then ``--set``."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, create_model, model_validator

from crowdfund_env import InputError
from crowdfund_env.core.scenarios.base import Section, describe
from crowdfund_env.core.storage.files import read_text

DEFAULTS = Path(__file__).with_name("defaults")

Settings = dict[str, Any]
"""A run's settings, as checked by the models below and saved in ``agent.json``."""

Count = Annotated[int, Field(ge=1, le=10**7)]
Steps = Annotated[int, Field(ge=1, le=10**12)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Weight = Annotated[float, Field(ge=0)]
Width = Annotated[int, Field(ge=1, le=2048)]
EnvOptions = dict[str, bool | int | float | str]


class Shared(Section):
    """The keys of every algorithm."""

    steps: Steps
    n_envs: Annotated[int, Field(ge=1, le=2**16)]
    learning_rate: Annotated[float, Field(gt=0, le=1)]
    anneal: bool
    gamma: Share
    batch_size: Annotated[int, Field(ge=2, le=2**20)]
    max_grad_norm: Positive
    evaluations: Annotated[int, Field(ge=1, le=1000)]
    eval_episodes: Annotated[int, Field(ge=2, le=10**7)]
    test_episodes: Annotated[int, Field(ge=2, le=10**7)]
    keep: Literal["best", "last"]
    env: EnvOptions


class Common(Shared):
    """``defaults/generic.toml`` explains each key."""

    hidden: Annotated[list[Width], Field(min_length=1, max_length=8)]
    activation: Literal["relu", "tanh"]
    reward_scale: Positive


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


class EntitySettings(Shared):
    """``defaults/entities.toml`` explains each key."""

    hidden: Width
    optimiser: Literal["soap", "adam"]
    pool_size: Count
    counts_rows: bool
    value_size: Positive
    effect_size: Positive
    spillover_size: Weight
    effect_weight: Weight
    sinh_effects: bool
    playing_env: EnvOptions

    def rate_at(self, remaining: float) -> float:
        """The learning rate, with that share of the steps left."""
        return self.learning_rate * (max(remaining, 0.0) if self.anneal else 1.0)


class EntityPpoSettings(EntitySettings):
    n_steps: Annotated[int, Field(ge=2, le=10**6)]
    n_epochs: Count
    gae_lambda: Share
    error_weight: Share
    clip_range: Positive
    ent_coef: Weight
    ent_decay: Weight
    vf_coef: Weight


class EntityDqnSettings(EntitySettings):
    buffer_size: Steps
    learning_starts: Annotated[int, Field(ge=0)]
    gradient_steps: Count
    n_steps: Annotated[int, Field(ge=1, le=1000)]
    tau: Annotated[float, Field(gt=0, le=1)]
    temperatures: Annotated[list[Positive], Field(min_length=2, max_length=2)]
    twins: bool

    @model_validator(mode="after")
    def _check_twins(self) -> Self:
        if self.twins and self.n_envs % 2:
            raise ValueError("with twins, n_envs must be even")
        return self


_MODELS: dict[str, type[Section]] = {
    "ppo": Ppo,
    "dqn": Dqn,
    "ppo-general": Ppo,
    "entity-ppo": EntityPpoSettings,
    "entity-dqn": EntityDqnSettings,
}
ALGORITHMS = tuple(_MODELS)


def resolve_settings(
    algorithm: str, env_id: str, extra: type[Section], file: Path | None = None, changes: Iterable[str] = ()
) -> Settings:
    """Every setting of a run, checked. ``extra`` holds the keys that the env's task adds."""
    model = create_model("Settings", __base__=(_MODELS[algorithm], extra))
    values: Settings = {}

    def apply(layer: dict[str, object], origin: object, whole: bool = True) -> None:
        env = layer.get("env", {})
        values.update({**layer, "env": {**values.get("env", {}), **env} if isinstance(env, dict) else env})
        try:
            if whole:
                values.update(model.model_validate(values).model_dump())
        except ValidationError as error:
            raise InputError(f"{origin}: {describe(error)}") from None

    for table in _default_tables(algorithm, env_id):
        for layer in _layers(table, algorithm, DEFAULTS):
            apply(layer, DEFAULTS, whole=False)
    apply({}, f"the defaults for {env_id}")
    for layer in _layers(_read_table(file), algorithm, file) if file is not None else ():
        apply(layer, file)
    for change in changes:
        apply(_parse_change(change), f"--set {change}")
    return values


def _default_tables(algorithm: str, env_id: str) -> list[Settings]:
    """Those for every env, then the env's own. The entity agents keep both in one file."""
    if algorithm.startswith("entity-"):
        table = _read_table(DEFAULTS / "entities.toml")
        by_env = table.pop("for")
        return [table, by_env.get(env_id, {})]
    return [_read_table(path) for path in (DEFAULTS / "generic.toml", DEFAULTS / f"{env_id}.toml") if path.is_file()]


def _read_table(path: Path) -> Settings:
    text = read_text(path, 2**20)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def _layers(data: Settings, algorithm: str, path: Path) -> list[dict[str, object]]:
    """A table's top-level keys, then the algorithm's own; ``ppo-general`` builds on ``ppo``."""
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
