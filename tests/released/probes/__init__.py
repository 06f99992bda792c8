"""What the release gave. Each probe uses public names only, and returns plain JSON values."""

from . import commands, episodes, market, names, scores, stored, tracks


def all_probes():
    modules = (names, commands, episodes, scores, tracks, market, stored)
    return {name: probe for module in modules for name, probe in module.probes().items()}
