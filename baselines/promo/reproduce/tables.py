"""Tables 3 and 8, exactly, and Tables 4, 6 and 10 by simulation."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from crowdfund_env import Result, Scenario, evaluate, exact_value, load_scenario
from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.harness.reproduction import Cell, Request, Table
from crowdfund_env.harness.statistics import Interval, mean_interval

from ..solve import solve
from . import published

EPISODES = 2_000  # as in the paper

_STAGGERED_EPISODES = 1_000  # dip's programs are larger there


def table_3(request: Request) -> Iterator[Table]:
    scenario = load_scenario("paper-tiny")
    cells = [
        Cell("tiny", label, _shortfall(label, scenario), value)
        for label, value in published.TABLE_3.items()
        if label.lower() not in request.skip
    ]
    yield Table("Table 3: % short of the optimum", cells, "The paper's values have a standard error of about 1.7.")


def table_4a(request: Request) -> Iterator[Table]:
    yield _gaps("Table 4A", published.TABLE_4A, request)


def table_4b(request: Request) -> Iterator[Table]:
    yield _gaps("Table 4B", published.TABLE_4B, request)


def table_6(request: Request) -> Iterator[Table]:
    yield _gaps("Table 6", published.TABLE_6, request)


def table_8(request: Request) -> Iterator[Table]:
    cells = []
    for (name, label), values in published.TABLE_8.items():
        for beta, value in zip(published.COMPETITION, values, strict=True):
            if label.lower() not in request.skip:
                scenario = load_scenario(f"paper-{name}").replace(competition=beta)
                cells.append(Cell(f"{name}, {label}", f"{beta:g}", _shortfall(label, scenario), value))
    yield Table("Table 8: % short of the optimum, by beta_3", cells)


def table_10(request: Request) -> Iterator[Table]:
    caveat = " The start times are ours, so the markets are not the paper's."
    yield _gaps("Table 10", published.TABLE_10, request, _STAGGERED_EPISODES, caveat)


@lru_cache(maxsize=64)
def played(policy: str, name: str, episodes: int, seed: int) -> Result:
    """Experiments share their runs."""
    return evaluate(policy, f"paper-{name}", episodes, seed, progress=False)


def revenue_gap(reference: Result, other: Result) -> tuple[float, Interval]:
    """In % of the reference's mean, with the delta method's interval for a ratio of paired means."""
    if reference.mean == 0:  # possible with a handful of episodes
        return float("nan"), (float("nan"), float("nan"))
    ratio = other.mean / reference.mean
    low, high = mean_interval(1 - ratio - (other.returns - ratio * reference.returns) / reference.mean)
    return 100 * (1 - ratio), (100 * low, 100 * high)


def _shortfall(label: str, scenario: Scenario) -> float:
    optimum = solve(scenario).optimum
    assert optimum is not None
    return 100 * (1 - exact_value(label.lower(), scenario) / optimum)


def _gaps(
    title: str, rows: Mapping[str, Sequence[float]], request: Request, default: int = EPISODES, caveat: str = ""
) -> Table:
    episodes = request.episodes or default
    cells = []
    with progress_bar(title, len(rows) * len(published.RIVALS)) as bar:
        for name, values in rows.items():
            for (policy, label), value in zip(published.RIVALS.items(), values, strict=True):
                if policy not in request.skip:
                    gap, interval = revenue_gap(*(played(p, name, episodes, request.seed) for p in ("ip", policy)))
                    cells.append(Cell(name, label, gap, value, interval))
                bar.advance(1)
    note = f"{episodes:,} episodes.{caveat}"
    misses = [abs(cell.ours - (cell.printed or 0)) for cell in cells if cell.column not in ("DIP", "LR")]
    if misses:
        note += (
            f" SSF to IPx differ from print by {sum(misses) / len(misses):.1f} on average, {max(misses):.1f} at most."
        )
    return Table(f"{title}: IP's extra revenue over each policy, in % of IP's", cells, note)
