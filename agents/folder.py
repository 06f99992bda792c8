"""The files of a training folder, and keeping one run from overwriting another."""

from pathlib import Path
from typing import Any

from crowdfund_env import InputError

from .storage import read_document, write_document

AGENT, WEIGHTS, RUN, CHECKPOINT = "agent.json", "weights.npz", "run.json", "checkpoint.npz"
SUMMARY, CURVE, TENSORBOARD = "summary.json", "curve.png", "tensorboard"

_FILES = (AGENT, WEIGHTS, CHECKPOINT, SUMMARY, CURVE, RUN)
_ADVICE = "choose another --out, or add --overwrite to replace it"


def check_folder(folder: Path, run: dict[str, Any]) -> None:
    """Refuse a folder that holds anything this run would replace, unless it is this very run."""
    if not (folder / RUN).exists():
        for name in _FILES:
            if (folder / name).exists():
                raise InputError(f"{folder} already holds {name}, which is not from this run; {_ADVICE}")
        return
    try:
        found = _flat(read_document(folder / RUN))
    except InputError as error:
        raise InputError(f"{error}; {_ADVICE}") from None
    for key, value in _flat(run).items():
        if found.get(key) != value:
            there, here = (_spell(key, each) for each in (found.get(key), value))
            raise InputError(f"{folder} holds a different run: its {key} is {there}, not {here}; {_ADVICE}")


def claim_folder(folder: Path, run: dict[str, Any], overwrite: bool) -> None:
    """Mark the folder as this run's. ``overwrite`` removes the files that training writes, and no others."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out takes a folder")
    if overwrite:
        for old in (*(path.parent for path in folder.glob(f"seed-*/{RUN}")), folder):
            for path in (*old.glob(f"{TENSORBOARD}/events.out.tfevents.*"), *(old / name for name in _FILES)):
                path.unlink(missing_ok=True)
    write_document(folder / RUN, run)


def _flat(run: dict[str, Any]) -> dict[str, Any]:
    """One level of keys. A scenario counts by its content, whatever it is called."""
    scenario, settings = (run.get(key) for key in ("scenario", "hyperparameters"))
    return {
        **{key: run.get(key) for key in ("algorithm", "env", "seed")},
        "scenario's hash": scenario.get("digest") if isinstance(scenario, dict) else None,
        **{f"setting {key}": value for key, value in (settings.items() if isinstance(settings, dict) else ())},
    }


def _spell(key: str, value: Any) -> str:
    if value is None:
        return "one of several" if key == "seed" else "missing"
    return f"{value!s:.12}" if key == "scenario's hash" else f"{value!s:.60}"
