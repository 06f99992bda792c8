import json

import pytest


@pytest.fixture
def board(cli):
    """Runs a small leaderboard with more flags, and returns the process with its JSON as ``document``."""

    def run(*flags, policies=("ip", "ssf", "random"), episodes=300):
        chosen = [word for policy in policies for word in ("--policy", policy)]
        done = cli("leaderboard", "--scenario", "paper-tiny", "--episodes", episodes, "--json", *chosen, *flags)
        done.document = json.loads(done.stdout) if done.stdout else None
        return done

    return run


@pytest.fixture(scope="session")
def figures():
    """A results document's rows, less their timings."""
    return lambda document: [{k: v for k, v in row.items() if "seconds" not in k} for row in document["rows"]]
