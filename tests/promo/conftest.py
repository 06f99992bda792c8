"""The model in plain Python, read straight from a scenario's keys, as an oracle for the kernels."""

import math
from collections import defaultdict

import pytest

from crowdfund_env import Scenario


class Oracle:
    def __init__(self, scenario):
        self.scenario = scenario
        self.projects = scenario.projects
        self.ends = [project.end or scenario.horizon for project in self.projects]
        self.segments = scenario.segments or [None]

    def live(self, t):
        return [j for j, project in enumerate(self.projects) if project.start <= t < self.ends[j]]

    def share(self, segment):
        return segment.share if segment else 1.0

    def taste(self, segment, key):
        own = getattr(segment, key, None)
        return getattr(self.scenario, key) if own is None else own

    def offer(self, segment, j, key):
        own = getattr(segment, key, None)
        return getattr(self.projects[j], key) if own is None else own[j % len(own)]

    def utility(self, segment, j, t, raised, promoted):
        """Without competition."""
        project, herding, surge = self.projects[j], self.taste(segment, "herding"), self.scenario.surge
        since, until = t - project.start + project.elapsed, self.ends[j] - 1 - t
        weight = herding.start + herding.growth * t / self.scenario.horizon + herding.age * since / (since + until + 1)
        z = self.offer(segment, j, "attraction") + weight * min(raised / project.goal, herding.cap or math.inf)
        z += sum(surge.launch[since // surge.span :][:1]) + sum(surge.deadline[until // surge.span :][:1])
        return z + surge.funded * (raised >= project.goal) + self.taste(segment, "promotion") * promoted

    def pledges(self, t, raised, slate):
        """The chance of each (project, amount) in epoch t."""
        chances, live = defaultdict(float), self.live(t)
        for segment in self.segments:
            crowding = self.taste(segment, "competition")[: max(len(live), 1)][-1]
            weights = {j: math.exp(self.utility(segment, j, t, raised[j], j in slate) - crowding) for j in live}
            for j in live:
                backs = self.scenario.arrival * self.share(segment) * weights[j] / (1 + sum(weights.values()))
                for amount, chance in self.offer(segment, j, "pledges").items():
                    chances[j, amount] += backs * chance
        return chances

    def outcomes(self, slate_at):
        """The distribution of final totals when ``slate_at(t)`` is promoted."""
        states = {tuple(project.raised for project in self.projects): 1.0}
        for t in range(max(self.ends)):
            following = defaultdict(float)
            for raised, weight in states.items():
                chances = self.pledges(t, raised, slate_at(t))
                following[raised] += weight * (1 - sum(chances.values()))
                for (j, amount), chance in chances.items():
                    following[(*raised[:j], raised[j] + amount, *raised[j + 1 :])] += weight * chance
            states = following
        return states

    def revenue(self, raised):
        return sum(x for x, project in zip(raised, self.projects, strict=True) if x >= project.goal)


@pytest.fixture(scope="session")
def oracle():
    return Oracle


@pytest.fixture(scope="session")
def everything(root):
    """A small market that uses every key."""
    return Scenario.load(root / "tests/samples/scenario-format-1.toml")
