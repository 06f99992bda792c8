"""The files of a training folder: JSON documents, arrays that are read without unpickling, and the run's manifest."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from crowdfund_env import InputError
from crowdfund_env.core.storage.documents import read_versioned
from crowdfund_env.core.storage.files import write_atomic
from crowdfund_env.core.storage.run_folder import MANIFEST, Manifest, RunKind

from .network import Arrays

FORMAT = 1
MAX_JSON_BYTES = 64 * 2**20
MAX_ARRAY_BYTES = 2**30

AGENT = "agent.json"
WEIGHTS = "weights.npz"
RUN = MANIFEST
CHECKPOINT = "checkpoint.npz"
SUMMARY = "summary.json"
CURVE = "curve.png"
TENSORBOARD = "tensorboard"


def _run_facts(manifest: Manifest) -> dict[str, object]:
    """A scenario counts by its content, whatever it is called."""
    scenario = manifest.get("scenario")
    settings = manifest.get("hyperparameters")
    seed = manifest.get("seed")
    facts = {
        "algorithm": manifest.get("algorithm"),
        "env": manifest.get("env"),
        "seed": "one of several" if seed is None else seed,
        "scenario's hash": f"{scenario.get('digest')!s:.16}" if isinstance(scenario, dict) else None,
    }
    if isinstance(settings, dict):
        facts |= {f"setting {key}": value for key, value in settings.items()}
    return facts


TRAINING = RunKind(
    command="train",
    format=FORMAT,
    outputs=(AGENT, WEIGHTS, CHECKPOINT, SUMMARY, CURVE),
    scraps=(f"{TENSORBOARD}/events.out.tfevents.*",),
    facts=_run_facts,
)


def read_document(path: Path) -> dict[str, Any]:
    return read_versioned(path, FORMAT, "train", MAX_JSON_BYTES)


def write_document(path: Path, document: Mapping[str, object]) -> None:
    write_atomic(path, json.dumps({"format": FORMAT, **document}, indent=2, allow_nan=False) + "\n")


def pack(arrays: Arrays) -> bytes:
    file = io.BytesIO()
    np.savez(file, **arrays)  # type: ignore[arg-type, unused-ignore]
    return file.getvalue()


def unpack(data: bytes, path: Path) -> Arrays:
    """The arrays of an npz file, which must all hold finite numbers."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_ARRAY_BYTES:
                raise ValueError(f"it unpacks to more than the limit of {MAX_ARRAY_BYTES // 2**20:,} MB")
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
            }
    except Exception as error:  # zipfile, zlib and NumPy's header parser each have their own
        raise InputError(f"{path}: not a readable npz file of numbers: {error}") from None
    for name, array in arrays.items():
        if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
            raise InputError(f"{path}: {name} must hold finite numbers")
    return arrays
