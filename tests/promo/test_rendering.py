import copy

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from crowdfund_env import RandomMarkets, load_scenario
from crowdfund_env.core.display.frames import draw
from crowdfund_env.core.display.view import Bar, View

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


@pytest.mark.parametrize(("fill", "share"), [(-1, 0), (np.nan, 0), (0.25, 0.25), (np.inf, 1)])
def test_a_bar_is_as_long_as_its_fill_and_wide_text_is_cut_off(fill, share):
    line = draw(View("W" * 99, [Bar("W" * 99, fill, "W" * 99)]))[54]
    blue, grey = ((line == colour).all(axis=1).sum() for colour in ((0, 114, 178), (232, 235, 238)))
    assert blue / (blue + grey) == pytest.approx(share, abs=0.004)


def test_words_fall_where_matplotlib_sets_a_whole_line():
    caption = "1,250 / 20,000 BRL,  15 days left"
    figure = Figure(figsize=(8, 0.32), dpi=100)
    figure.text(508 / 800, 0.5, caption, fontsize=9, va="center")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    frames = np.array(canvas.buffer_rgba()), draw(View("", [Bar("", 0, caption)]))[48:80]
    theirs, ours = (np.cumsum((255 - frame[:, 500:, 0]).sum(axis=0, dtype=int)) for frame in frames)
    shares = np.linspace(0.02, 0.98, 25)
    assert ours[-1] == pytest.approx(theirs[-1], rel=0.05)
    assert np.abs(ours.searchsorted(shares * ours[-1]) - theirs.searchsorted(shares * theirs[-1])).max() <= 2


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
