"""The two kinds of file in an agent's folder: JSON documents, and arrays that are read without unpickling."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from crowdfund_env import InputError
from crowdfund_env.core.storage.documents import read_versioned
from crowdfund_env.core.storage.files import write_atomic

from .network import Arrays

FORMAT = 1
MAX_JSON_BYTES = 64 * 2**20
MAX_ARRAY_BYTES = 2**30


def read_document(path: Path) -> dict[str, Any]:
    return read_versioned(path, FORMAT, "train", MAX_JSON_BYTES)


def write_document(path: Path, document: dict[str, Any]) -> None:
    write_atomic(path, json.dumps({"format": FORMAT, **document}, indent=2, allow_nan=False) + "\n")


def pack(arrays: Arrays) -> bytes:
    file: Any = io.BytesIO()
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
