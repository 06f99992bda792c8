"""Draw the manual's GIFs: one episode of each env, as it renders itself, and the README's three policies.

python scripts/gifs.py
"""

from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from crowdfund_env import load_scenario, make_policy

IMAGES = Path(__file__).parents[1] / "docs" / "images"
COLOURS_IN_A_GIF = 48
LAST_FRAME_MS = 2000

MARKET = load_scenario("paper-j3-t625")
TITLES = {"none": "Promote nothing", "mp": "Promote the most popular", "planner": "Promote what can be won"}
CAMPAIGN_COLOURS = ("#0072b2", "#d55e00", "#009e73")
GREY = "#555555"
SEEDS = 101


class Clip(NamedTuple):
    """A frame is kept at every ``stride`` steps, until there are ``frames`` or the episode ends."""

    scenario: object
    policy: str
    seed: int = 0
    stride: int = 1
    frames: int = 40
    frame_ms: int = 400


def clips():
    platform = load_scenario(env="CrowdPlatform-v0").with_live(9).replace(rows=12)
    return {
        "promo": Clip(MARKET, "planner", stride=17, frame_ms=160),
        "platform": Clip(platform, "belief-index", seed=2, frames=24, frame_ms=500),
        "perishable": Clip(load_scenario("markdown", "PerishablePromo-v0"), "mpi-opt", frame_ms=800),
        "assortment": Clip(load_scenario("small-show3", "Assortment-v0"), "eib", stride=3),
        "goodwill": Clip(load_scenario("favourites", "Goodwill-v0"), "planner", frame_ms=800),
        "pipeline": Clip(load_scenario("paper-base", "Pipeline-v0"), "optimal", frames=30, frame_ms=500),
        "auction": Clip(load_scenario("search-n6", "InfoAuction-v0"), "optimal", seed=18, frame_ms=1200),
        "pricing": Clip(load_scenario("paper", "PricePath-v0").replace(periods=12), "optimal", frame_ms=700),
    }


def film(clip):
    policy = make_policy(clip.policy, clip.scenario)
    env = gym.make(clip.scenario.env_id, scenario=clip.scenario, render_mode="rgb_array", **policy.env_options)
    observation, info = env.reset(seed=clip.seed)
    frames = [env.render()]
    over = False
    while not over and len(frames) < clip.frames:
        for _ in range(clip.stride):
            observation, _, terminated, truncated, info = env.step(policy.act_one(observation, info))
            if over := terminated or truncated:
                break
        frames.append(env.render())
    return frames


def save(name, frames, frame_ms):
    """All frames share one palette, so that only what changes is stored."""
    height = max(len(frame) for frame in frames)
    frames = [np.pad(frame, [(0, height - len(frame)), (0, 0), (0, 0)], constant_values=255) for frame in frames]
    palette = Image.fromarray(np.concatenate(frames)).quantize(COLOURS_IN_A_GIF, Image.Quantize.MAXCOVERAGE)
    first, *rest = (Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [frame_ms] * len(rest) + [LAST_FRAME_MS]
    first.save(IMAGES / f"{name}.gif", save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def episodes(name):
    """The amounts raised, the actions and the return of each seed's episode."""
    policy = make_policy(name, MARKET)
    envs = gym.make_vec("CrowdPromo-v0", SEEDS, scenario=MARKET)
    observation, info = envs.reset(seed=0)
    raised, actions, returns = [info["raised"]], [], np.zeros(SEEDS)
    for _ in range(MARKET.horizon):
        actions.append(policy.act(observation, info))
        observation, rewards, _, _, info = envs.step(actions[-1])
        raised.append(info["raised"])
        returns += rewards
    return np.array(raised), np.array(actions), returns


def problem_frames(count=32):
    """Three policies on the seed whose returns are nearest to all their medians."""
    played = {name: episodes(name) for name in TITLES}
    typical = np.argmin(sum(np.abs(returns - np.median(returns)) for *_, returns in played.values()))
    goals = np.array([campaign.goal for campaign in MARKET.projects])
    figure = Figure(figsize=(9, 2.3), dpi=100)
    figure.subplots_adjust(left=0.07, right=0.99, top=0.89, bottom=0.22, wspace=0.06)
    canvas = FigureCanvasAgg(figure)
    panels = figure.subplots(1, len(TITLES), sharey=True)
    lines, verdicts = [], []
    for axes, (name, (raised, actions, _)) in zip(panels, played.items(), strict=True):
        shares = 100 * raised[1:, typical] / goals
        for j, (colour, label) in enumerate(zip(CAMPAIGN_COLOURS, MARKET.project_names, strict=True)):
            lines += axes.plot(shares[:, j], color=colour, linewidth=1, label=f"{label} campaign")
            lines += axes.plot(np.where(actions[:, typical] == j, shares[:, j], np.nan), color=colour, linewidth=4)
        verdicts.append((axes.text(12, 128, "", fontsize=10, weight="bold"), shares))
        axes.axhline(100, color=GREY, linestyle="--", linewidth=1, label="the goal: all or nothing")
        axes.set_title(TITLES[name], fontsize=11)
        axes.set(xlim=(0, MARKET.horizon), ylim=(0, 150), xticks=[], xlabel="time, up to the deadline")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("% of the goal")
    panels[0].plot([], color=GREY, linewidth=4, label="on the homepage")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="lower center", ncols=5, frameon=False, fontsize=9)

    paths = [line.get_xydata() for line in lines]
    for now in np.linspace(1, MARKET.horizon, count).astype(int):
        for line, path in zip(lines, paths, strict=True):
            line.set_data(*path[:now].T)
        for text, shares in verdicts:
            text.set_text(f"{(shares[now - 1] >= 100).sum()} funded")
        canvas.draw()
        yield np.array(canvas.buffer_rgba())[..., :3]


if __name__ == "__main__":
    save("the-problem", list(problem_frames()), frame_ms=130)
    for name, clip in clips().items():
        save(name, film(clip), clip.frame_ms)
