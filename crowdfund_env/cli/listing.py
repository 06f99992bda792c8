"""``crowdpromo list``."""

from typing import Annotated, Any

import typer

from ..registration import ENVS
from .options import JsonOption
from .output import print_json, print_table, say


def list_everything(
    env: Annotated[str | None, typer.Option("--env", metavar="ID", help="List this environment only.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the environments, with their scenarios, generators, policies and benchmark tracks."""
    entries = [_entry(env_id) for env_id in ([env] if env else ENVS)]
    if as_json:
        print_json({"format": 1, "envs": entries})
        return
    for entry in entries:
        say(f"{entry['env']}: {entry['summary']}")
        say()
        marks = {entry["default_scenario"]: " (default)"}
        rows = [[name + marks.get(name, ""), text] for name, text in entry["scenarios"].items()]
        print_table(["scenario", "description"], rows, left=(0, 1))
        say()
        if entry["generators"]:
            print_table(["generator", "description"], list(map(list, entry["generators"].items())), left=(0, 1))
            say()
        if entry["tracks"]:
            print_table(["benchmark track", "description"], list(map(list, entry["tracks"].items())), left=(0, 1))
            say()
        rows = [[name, about["title"], _line(about)] for name, about in entry["policy_details"].items()]
        print_table(["policy", "full name", "what it does"], rows, left=(0, 1, 2))
        say()


def _line(about: dict[str, Any]) -> str:
    return about["summary"] + (" (A reference: it sees hidden state.)" if about["clairvoyant"] else "")


def _generators(simulator_module: str) -> dict[str, str]:
    """The first sentence about each generator that lies beside a simulator."""
    from ..core.scenarios.serialisation import suite_generators

    package = simulator_module.rpartition(".")[0]
    kinds = [kind for kind in suite_generators() if kind.__module__.startswith(f"{package}.")]
    return {kind.__name__: (kind.__doc__ or "").splitlines()[0].split(". ")[0].rstrip(".") for kind in kinds}


def _entry(env_id: str) -> dict[str, Any]:
    from ..core.family import get_family
    from ..harness.benchmark.track_definitions import TRACKS
    from ..harness.plugins import policy_entries

    family = get_family(env_id)
    names = family.simulator.scenario_type.builtin_names()
    policies = policy_entries(family.env_id)
    return {
        "env": family.env_id,
        "summary": family.summary,
        "default_scenario": family.simulator.default_scenario,
        "scenarios": {name: family.scenario(name).description for name in names},
        "generators": _generators(family.simulator.__module__),
        "tracks": {name: definition.summary for name, definition in TRACKS.items() if definition.env == family.env_id},
        "policies": list(policies),
        "policy_details": {
            name: {"title": entry.title, "summary": entry.summary, "clairvoyant": entry.clairvoyant}
            for name, entry in policies.items()
        },
    }
