"""The substance of Figures 1 to 5. Campaigns are numbered from 1 here, as in the paper."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from crowdfund_env import load_scenario
from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.core.types import Array, Floats, Ints
from crowdfund_env.harness.reproduction import Plot, Request

from ..policies.index import ApproximateIndexPolicy, IndexPolicy
from . import published
from .tables import EPISODES, played

_BASELINE = "j3-t875"
_COLOURS = ("#0072B2", "#E69F00", "#009E73")
_IDLE = "#DDDDDD"
_INDICES = {"ip": "IP", "ipx": "IPx"}
_TIMES = (300, 500, 700)
_FIRST_SHORTFALL = 10
_RAISED = np.arange(401)


def figure_1(request: Request) -> Iterator[Plot]:
    """The running example's medium campaign alone. It is best promoted where its index exceeds the price W."""
    tiny = load_scenario("paper-tiny")
    scenario = tiny.replace(projects=tiny.projects[1:2], competition=0.0)
    policy = IndexPolicy(scenario)
    goal = scenario.projects[0].goal
    largest = max(scenario.projects[0].pledges)
    raised, t = np.mgrid[: largest * (scenario.horizon - 1) + 1, : scenario.horizon]
    index = np.ma.masked_where(raised > largest * t, policy.index(raised[..., None], t)[..., 0])
    figure, panels = _panels("Figure 1: where promotion is worth its price W", 1, 4, (10, 3.2))
    prices = index.max() + 1e-4, *np.quantile(index.compressed(), [0.75, 0.35]), index.min() - 1e-4
    for panel, price in zip(panels[0], prices, strict=True):
        panel.pcolormesh(t, goal - raised, index > price, cmap=_palette(_IDLE, _COLOURS[0]), vmin=0, vmax=1)
        panel.set(title=f"W = {price:.4f}", xlabel="epoch", xticks=range(0, scenario.horizon, 2))
    panels[0, 0].set_ylabel("shortfall")
    _key(figure, {"promote": _COLOURS[0], "do not": _IDLE})
    yield Plot("promo-figure-1", figure)


def figure_2(request: Request) -> Iterator[Plot]:
    labels = {p: label for p, label in {"ip": "IP", **published.RIVALS}.items() if p not in request.skip}
    figure, panels = _panels("Figure 2: how each project fares", len(published.TABLE_4A), 2, (10, 7), sharey="col")
    places = np.arange(len(labels))
    with progress_bar("Figure 2", len(panels)) as bar:
        for row, name in zip(panels, published.TABLE_4A, strict=True):
            results = [played(policy, name, request.episodes or EPISODES, request.seed) for policy in labels]
            for panel, metric in zip(row, ("completion_rate", "share_of_goal"), strict=True):
                for j, colour in enumerate(_COLOURS):
                    panel.bar(
                        places + 0.27 * (j - 1), [100 * r.metrics[metric][j] for r in results], 0.27, color=colour
                    )
                panel.set_xticks(places, labels.values())
            row[0].set_ylabel(f"T = {name.rpartition('t')[2]}")
            row[1].axhline(100, color="black", linewidth=0.6)
            bar.advance(1)
    panels[0, 0].set_title("episodes in which it is funded, %")
    panels[0, 1].set_title("mean amount raised, % of goal")
    _project_key(figure)
    yield Plot("promo-figure-2", figure)


def figure_3(request: Request) -> Iterator[Plot]:
    figure, panels = _panels("Figure 3: index values", len(_INDICES), len(_TIMES), (9, 5))
    for panel, shortfalls, indices in _index_curves(panels):
        for shortfall, index, colour in zip(shortfalls, indices, _COLOURS, strict=True):
            panel.plot(shortfall, index, color=colour)
    figure.supylabel("index", fontsize="medium")
    panels[-1, 1].set_xlabel("shortfall (negative once over-funded)")
    _project_key(figure)
    yield Plot("promo-figure-3", figure)


def figure_4(request: Request) -> Iterator[Plot]:
    title = f"Figure 4: the project promoted when project 1 is {_FIRST_SHORTFALL} short"
    figure, panels = _panels(title, len(_INDICES), len(_TIMES), (9, 5))
    for panel, shortfalls, (first, second, third) in _index_curves(panels):
        choice = np.argmax(
            np.broadcast_arrays(first[shortfalls[0] == _FIRST_SHORTFALL], second, third[:, None]), axis=0
        )
        panel.pcolormesh(*shortfalls[1:], choice, cmap=_palette(*_COLOURS), vmin=0, vmax=2)
    figure.supylabel("shortfall of project 3", fontsize="medium")
    panels[-1, 1].set_xlabel("shortfall of project 2")
    _project_key(figure)
    yield Plot("promo-figure-4", figure)


def figure_5(request: Request) -> Iterator[Plot]:
    figure, panels = _panels("Figure 5: the mean number of the project promoted", 1, 1, (6, 3.2))
    last = load_scenario(f"paper-{_BASELINE}").horizon - 1
    for (policy, label), style in zip(_INDICES.items(), ("-", "--"), strict=True):
        held = played(policy, _BASELINE, request.episodes or EPISODES, request.seed).metrics["slot_holder"]
        panels[0, 0].plot(np.linspace(0, last, held.shape[1]), [1, 2, 3] @ held, style, color="black", label=label)
    panels[0, 0].set(xlabel="epoch", ylabel="project", yticks=[1, 2, 3])
    panels[0, 0].legend(frameon=False)
    yield Plot("promo-figure-5", figure)


def _index_curves(panels: Array) -> Iterator[tuple[Axes, Ints, Floats]]:
    """Each titled panel, with every campaign's shortfalls and its index at each."""
    # The indices ignore competition, but IP tabulates only the amounts that it leaves plausible.
    scenario = load_scenario(f"paper-{_BASELINE}").replace(competition=-5.0)
    shortfalls = np.array([project.goal - _RAISED for project in scenario.projects])
    for row, (name, label) in zip(panels, _INDICES.items(), strict=True):
        policy = IndexPolicy(scenario) if name == "ip" else ApproximateIndexPolicy(scenario)
        for panel, t in zip(row, _TIMES, strict=True):
            panel.set_title(f"{label}, t = {t}")
            yield panel, shortfalls, policy.index(np.tile(_RAISED, (len(shortfalls), 1)).T, t).T


def _panels(
    title: str, rows: int, columns: int, size: tuple[float, float], sharey: Literal[True, "col"] = True
) -> tuple[Figure, Array]:
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, sharex=True, sharey=sharey, squeeze=False)


def _palette(*colours: str) -> ListedColormap:
    return ListedColormap(list(colours))  # Matplotlib 3.8 reads a pair as one colour and its alpha


def _key(figure: Figure, colours: dict[str, str]) -> None:
    patches = [Patch(color=colour, label=label) for label, colour in colours.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=len(patches), frameon=False)


def _project_key(figure: Figure) -> None:
    projects = load_scenario(f"paper-{_BASELINE}").projects
    _key(figure, {f"project {j + 1} (goal {p.goal})": _COLOURS[j] for j, p in enumerate(projects)})
