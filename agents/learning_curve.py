"""The learning curve, and the scores that it is drawn against."""

import io
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from crowdfund_env import Unsupported, solve
from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.core.display.text import shorten
from crowdfund_env.core.family import get_family
from crowdfund_env.harness.plugins import PluginName, policy_targets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .task import Task

_LINES = {"random": ("#999999", ":"), "best-fixed": ("#d55e00", "--"), "optimum": ("black", "-")}
_LINES["upper bound"] = ("black", ":")
_MARGIN = 0.15
_REFERENCE = ("#009e73", "-.")
_SEEDS = ("#0072b2", "#56b4e9", "#cc79a7", "#e69f00", "#332288")


def reference_scores(task: "Task") -> dict[str, dict[str, float]]:
    """Whichever exist of three baselines, on the agent's own episodes, and the optimum or a bound on it."""
    known = policy_targets(task.env_id)
    names = [
        PluginName(name) for name in ("random", "best-fixed", get_family(task.env_id).reference_policy) if name in known
    ]
    scores: dict[str, dict[str, float]] = {}
    with progress_bar("baselines", len(names) + 1) as bar:
        for name in dict.fromkeys(names):
            bar.advance(label=f"scoring {name}")
            with suppress(Unsupported):
                scores[name] = {"validation": task.score(name), "score": task.score(name, test=True)}
            bar.advance(1)
        if task.scenario is not None and task.split is None:
            bar.advance(label="solving")
            with suppress(Unsupported):
                solution = solve(task.scenario)
                exact = solution.optimum is not None
                value = solution.upper_bound if solution.optimum is None else solution.optimum
                scores["optimum" if exact else "upper bound"] = {"validation": value, "score": value}
    return scores


def draw_curve(summary: dict[str, Any]) -> bytes:
    """A PNG of the whole run, beside a close view of the scores that matter at its end."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.2), layout="constrained")
    whole, close = figure.subplots(1, 2)
    for axes in (whole, close):
        _draw_lines(axes, summary)
    close.set(ylim=_close_range(summary), title="close up")
    whole.set(ylabel=f"mean {summary['measure']}, validation episodes", title="whole run")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.suptitle(f"{summary['algorithm']} on {shorten(summary['scenario'], 60)}", parse_math=False)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names come in any script
        figure.savefig(image, format="png", dpi=110)
    return image.getvalue()


def _draw_lines(axes: "Axes", summary: dict[str, Any]) -> None:
    from matplotlib.ticker import EngFormatter

    for i, run in enumerate(summary["runs"]):
        steps = run["validation"]["steps"]
        scores = run["validation"]["scores"]
        label = f"seed {run['seed']}" if i < len(_SEEDS) else None
        marked = [steps.index(run["kept_at"])]
        axes.plot(steps, scores, "o-", markevery=marked, color=_SEEDS[i % len(_SEEDS)], label=label)
    for name, reference in summary["references"].items():
        level = reference["validation"]
        colour, style = _LINES.get(name, _REFERENCE)
        axes.axhline(level, color=colour, linestyle=style, linewidth=1.2, label=f"{name}: {level:.5g}")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel("training steps (a dot marks the saved agent)")
    axes.grid(alpha=0.25)


def _close_range(summary: dict[str, Any]) -> tuple[float, float]:
    """What holds the second half of every run, and the references that an agent may come near."""
    references = summary["references"].items()
    levels = [scores["validation"] for name, scores in references if name not in ("random", "upper bound")]
    for run in summary["runs"]:
        scores = run["validation"]["scores"]
        levels += scores[len(scores) // 2 :]
    margin = _MARGIN * (max(levels) - min(levels)) or 1.0
    return min(levels) - margin, max(levels) + margin
