"""The JSON documents that the commands save. Each carries a format number."""

import json
from pathlib import Path
from typing import Any

from ..errors import InputError
from .files import read_text


def read_versioned(path: Path, newest: int, command: str, max_bytes: int) -> dict[str, Any]:
    """A document that ``crowdpromo <command>`` wrote, in a format up to ``newest``."""
    text = read_text(path, max_bytes)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    found = document.get("format") if isinstance(document, dict) else None
    if type(found) is not int or found < 1:
        raise InputError(f"{path}: has no format number, so `crowdpromo {command}` did not write it")
    if found > newest:
        raise InputError(f"{path}: format {found} is newer than this release reads ({newest}); upgrade crowdpromo")
    return document
