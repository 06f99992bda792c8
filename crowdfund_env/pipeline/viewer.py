"""A pipeline as one bar a category."""

import numpy as np

from ..core.display.view import Bar, View
from ..core.types import Ints
from .model import category_names, compile_model
from .scenario import PipelineScenario


def pipeline_view(scenario: PipelineScenario, episode: np.void, projects: Ints, work: Ints) -> View:
    """The state after a step in which the stages did ``work``."""
    process = compile_model(scenario)
    *served, stopping = work.tolist()
    room = scenario.capacity - episode["total"]
    bars = [Bar("new ideas", room / scenario.capacity, f"room for {room}", 0 in served, room == 0)]
    for j, (name, count) in enumerate(zip(category_names(scenario), projects.tolist(), strict=True), 1):
        fate = "stopping" if j == stopping else "to launch" if j >= process.first[-2] else "to test"
        caption = f"{count} {fate}, worth {process.worth[j]:.3g}"
        bars.append(Bar(name, count / scenario.capacity, caption, j in served, not count))
    clock = f"time {episode['time']:,.1f} of {sum(scenario.window):,.0f}"
    status = "warming up" if episode["time"] < scenario.window[0] else f"profit {episode['profit']:,.1f}"
    return View(f"{scenario.name}: {clock}, {status}", bars, "worked on")
