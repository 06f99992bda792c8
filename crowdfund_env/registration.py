"""The suite's environment ids. A family is a folder with an ``env.py``, and ``ENVS`` in its ``__init__.py``."""

from importlib import import_module
from pathlib import Path

import gymnasium as gym

DEFAULT_ENV = "CrowdPromo-v0"

ENVS: list[str] = []


def register_envs() -> None:
    """Register every family's envs with Gymnasium, and list their ids in ``ENVS``."""
    for file in Path(__file__).parent.glob("*/env.py"):
        package = f"{__package__}.{file.parent.name}"
        # Each id comes with the stem of its two classes, <stem>Env and <stem>VectorEnv.
        for env_id, stem in getattr(import_module(package), "ENVS", {}).items():
            if env_id not in ENVS:
                ENVS.append(env_id)
                gym.register(env_id, f"{package}.env:{stem}Env", vector_entry_point=f"{package}.env:{stem}VectorEnv")
    ENVS.sort(key=lambda env_id: (env_id != DEFAULT_ENV, env_id))
