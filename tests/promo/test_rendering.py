import copy

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import RandomMarkets, load_scenario

pytestmark = pytest.mark.filterwarnings("error")


def started(mode, scenario="paper-j7-smaller-first", interval=250):
    env = gym.make("CrowdPromo-v0", scenario=scenario, render_mode=mode, decision_interval=interval)
    env.reset(seed=0)
    return env


def test_text_shows_progress_and_the_slot():
    env = started("ansi")
    raised = env.step(1)[4]["raised"]
    title, *lines = env.render().splitlines()
    assert "epoch 250 of 2,375" in title
    assert f"{raised[0]} / 20, succeeded" in lines[0]
    assert f"{raised[1]} / 40" in lines[1] and "starts at 300" in lines[2]
    assert ["promoted" in line for line in lines] == [False, True] + [False] * 5


def test_pictures_show_the_slot():
    def orange(action):
        env = started("rgb_array")
        env.step(action)
        frame = env.render()
        assert (frame.dtype, frame.shape) == (np.uint8, (320, 800, 3))
        return (frame == (230, 159, 0)).all(axis=2).sum()

    assert orange(1) > 1000 and orange(7) == 0


def test_human_mode_prints_where_there_is_no_screen(capsys):
    env = started("human")
    copy.deepcopy(env).step(1)
    env.close()
    assert "<- promoted" in capsys.readouterr().out


@pytest.mark.slow
def test_names_stay_text():
    scenario = load_scenario("paper-tiny")
    named = scenario.replace(projects=[{**dict(scenario.projects[0]), "name": "\x1b[2J$\\x$ 音楽\n"}])
    assert "\x1b" not in started("ansi", named).render()
    assert started("rgb_array", named).render().std() > 0


@pytest.mark.slow
def test_a_crowded_frame_keeps_the_promoted_project():
    env = started("ansi", RandomMarkets(100).sample(0))
    env.step(99)
    assert "project 99" in env.render() and env.render().endswith("and 70 more\n")
