"""What a plugin's ``train`` hook is asked."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..core.family import get_family
from .plugins import hook


class TrainRequest(NamedTuple):
    """The arguments of ``crowdpromo train``. ``changes`` are settings, each as ``KEY=VALUE``."""

    algorithm: str
    env: str
    scenario: str | None
    out: Path
    seeds: Sequence[int] = (0,)
    settings_file: Path | None = None
    changes: Sequence[str] = ()
    workers: int | None = 1
    scheduler: str | None = None
    references: bool = True
    overwrite: bool = False


def run_trainer(request: TrainRequest) -> dict[str, Any]:
    """Call the env's ``train`` hook, which takes the request, or else its fields in order. Return its summary."""
    trainer = hook("train", get_family(request.env).env_id)
    signature = inspect.signature(trainer)
    try:
        signature.bind(*request)
    except TypeError:
        return trainer(request)
    return trainer(*request)
