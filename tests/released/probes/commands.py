"""The commands, their flags, and the names that they list."""

import json
import re
from functools import partial

from .common import crowdpromo, present

COMMANDS = "list leaderboard benchmark report solve reproduce train today fit import recommend replay"


def flags(command):
    """Each flag in the left column of the help, and whether it takes a value."""
    rows = re.findall(r"^  (--[\w-]+)(?: / (--[\w-]+))?( \S)?", crowdpromo(command, "--help"), re.MULTILINE)
    return {flag: bool(value) for *names, value in rows for flag in names if flag}


def listed_names():
    kinds = ("scenarios", "generators", "policies", "tracks")
    return {
        entry["env"]: {"default": entry["default_scenario"], **{kind: present(entry[kind]) for kind in kinds}}
        for entry in json.loads(crowdpromo("list", "--json"))["envs"]
    }


def probes():
    return {f"flags {command}": partial(flags, command) for command in COMMANDS.split()} | {
        "listed_names": listed_names
    }
