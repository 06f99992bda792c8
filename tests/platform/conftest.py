import numpy as np
import pytest

from crowdfund_env.campaign.slot_effects import SlotHistory
from crowdfund_env.campaign.transition import Trajectory, play_on
from crowdfund_env.platform import PlatformScenario


@pytest.fixture(scope="session")
def plain():
    """Every campaign is alike, and gets 2 pledges of 10 a day whatever happens."""
    return PlatformScenario.from_dict(
        {
            "days": 30,
            "promotion": np.log(3),
            "diversion": 0,
            "launches": {"per_day": 1, "goal_spread": 0, "lengths": [10], "backers": 20},
            "life": {"goal": 200, "appeal": {"pace": 2}, "pledges": {"mean": 10, "tail": 0}},
        }
    )


@pytest.fixture(scope="session")
def play():
    """Plays one episode in each of some envs, and returns every info and the returns."""
    import gymnasium as gym

    def play(scenario, episodes, act=None, seed=0, **options):
        envs = gym.make_vec("CrowdPlatform-v0", episodes, scenario=scenario, **options)
        nothing = np.full(envs.action_space.shape, envs.unwrapped.scenarios[0].row_count)
        infos = [envs.reset(seed=seed)[1]]
        returns = np.zeros(episodes)
        for _ in range(envs.unwrapped.scenarios[0].days):
            _, rewards, terminated, _, info = envs.step(nothing if act is None else act(infos[-1]))
            infos.append(info)
            returns += rewards
        assert terminated.all()
        return infos, returns

    return play


@pytest.fixture(scope="session")
def play_until():
    """Plays one campaign that has never held a slot, and returns its states then and the pledges that it got."""

    def play_until(rules, state, hidden, stream, stop, lift):
        end = play_on(rules, Trajectory(state, hidden, SlotHistory(0.0, 0.0), 0), stream, stop, lift)
        return end.state, end.hidden, end.pledges

    return play_until
