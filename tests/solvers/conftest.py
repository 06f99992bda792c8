import itertools
import math
from functools import cache

import numpy as np
import pytest

from crowdfund_env import Scenario, solve
from crowdfund_env.promo.choices import pledge_chances
from crowdfund_env.promo.model import compile_model


@pytest.fixture(scope="session")
def odd_market():
    """Draws a small market that uses every key of the model, with either sign where it has one."""

    def draw(seed, most_projects=3, longest=6):
        rng = np.random.default_rng(seed)
        count, horizon = int(rng.integers(1, most_projects + 1)), int(rng.integers(2, longest + 1))

        def sometimes(value, otherwise):
            return value if rng.random() < 0.5 else otherwise

        def pledges():
            amounts = rng.choice([1, 2, 3, 4], rng.integers(1, 4), replace=False) * sometimes(
                1, int(rng.integers(1, 3))
            )
            return dict(zip(amounts.tolist(), rng.dirichlet([2.0] * len(amounts)).tolist(), strict=True))

        def tastes():
            herding = {key: sometimes(rng.normal(0, 0.7), 0.0) for key in ("start", "growth", "age")}
            return {
                "promotion": rng.normal(0.8, 1.2),
                "herding": {**herding, "cap": sometimes(rng.uniform(0.5, 2), None)},
                "competition": rng.uniform(-0.5, 2.5, rng.integers(1, 4)).tolist(),
            }

        def project():
            start = sometimes(int(rng.integers(horizon)), 0)
            return {
                "goal": int(rng.integers(1, horizon + 3)),
                "attraction": rng.normal(0, 0.8),
                "pledges": pledges(),
                "start": start,
                "end": sometimes(int(rng.integers(start + 1, horizon + 1)), horizon),
                "raised": sometimes(int(rng.integers(4)), 0),
                "elapsed": sometimes(int(rng.integers(4)), 0),
            }

        surge = {key: rng.normal(0, 1, 2).tolist() for key in ("launch", "deadline")}
        segments = [
            {"share": share, "attraction": rng.normal(0, 1, count).tolist(), "pledges": [pledges()], **tastes()}
            for share in (0.3, 0.7)
        ]
        return Scenario.from_dict(
            {
                "name": f"odd-{seed}",
                "horizon": horizon,
                "arrival": sometimes(rng.uniform(0.3, 1), 1.0),
                "slots": sometimes(int(rng.integers(1, 4)), 1),
                "surge": sometimes({**surge, "span": int(rng.integers(1, 3)), "funded": rng.normal(0, 1)}, {}),
                "segments": sometimes(segments, []),
                "projects": [project() for _ in range(count)],
                **tastes(),
            }
        )

    return draw


@pytest.fixture(scope="session")
def solved_markets(odd_market):
    """Three hundred odd markets, each with its optimum."""
    markets = [odd_market(seed, longest=10) for seed in range(300)]
    return [(market, solve(market, cache=False).optimum) for market in markets]


@pytest.fixture(scope="session")
def brute_force():
    """The optimum by plain recursion over every state and slate, on the env's own choice model."""

    def optimum(scenario):
        model, count = compile_model(scenario), len(scenario.projects)
        slates = np.array(list(itertools.combinations_with_replacement(range(count + 1), scenario.slots)))
        options = [(k, j, *option) for (k, j, _), option in np.ndenumerate(model.pledges) if option["chance"]]

        @cache
        def value(t, raised):
            if t == model.horizon:
                return sum(x for x, project in zip(raised, scenario.projects, strict=True) if x >= project.goal)
            stay, gains = value(t + 1, raised), np.zeros(model.terms.shape)
            for k, j, amount, chance in options:
                if model.terms[0, j]["start"] <= t < model.terms[0, j]["end"]:
                    gains[k, j] += chance * (value(t + 1, (*raised[:j], raised[j] + amount, *raised[j + 1 :])) - stay)
            chances = pledge_chances(model, np.tile(raised, (len(slates), 1)), t, slates)
            return stay + (chances * gains).sum(axis=(1, 2)).max()

        return value(0, tuple(project.raised for project in scenario.projects))

    return optimum


@pytest.fixture(scope="session")
def agrees():
    """Whether a result's mean is within four standard errors of a value, which may have an error of its own."""

    def check(result, value, error=0.0):
        return abs(result.mean - value) <= 4 * math.hypot(result.returns.std() / result.episodes**0.5, error) + 1e-9

    return check
