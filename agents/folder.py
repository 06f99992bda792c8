"""The files of a training folder, and what makes two runs in one the same."""

from typing import Any

from crowdfund_env.core.storage.run_folder import MANIFEST, Manifest, RunKind

from .storage import FORMAT

AGENT = "agent.json"
WEIGHTS = "weights.npz"
RUN = MANIFEST
CHECKPOINT = "checkpoint.npz"
SUMMARY = "summary.json"
CURVE = "curve.png"
TENSORBOARD = "tensorboard"


def _run_facts(manifest: Manifest) -> dict[str, Any]:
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
