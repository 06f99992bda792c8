"""The figures in docs/solvers.md and docs/reproduction.md.

python benchmarks/solvers.py optima    # solve, dp and the bound on the J=3 scenarios
python benchmarks/solvers.py store     # remake baselines/promo/solutions.json, or the entries named
python benchmarks/solvers.py planner   # the planner beside the stored results on the paper's eight
python benchmarks/solvers.py proof     # the planner beside both bounds on 20 random markets
python benchmarks/solvers.py large     # the planner and the bound as markets grow
python benchmarks/solvers.py dip       # dip's programs, beside HiGHS
python benchmarks/solvers.py horizon   # Table 6 at another horizon

Seconds are CPU seconds. Compilation is left out unless numba's cache is empty.
"""

import runpy
import sys
from pathlib import Path
from time import process_time

import numpy as np

import crowdfund_env as ce
from crowdfund_baselines.promo.bound.dual import upper_bound
from crowdfund_baselines.promo.reproduce import published
from crowdfund_baselines.promo.stored_solutions import store_solutions
from crowdfund_env.promo.model import compile_model

THREE = [f"paper-j3-t{t}" for t in (500, 625, 750, 875)]
FIVE = [f"paper-j5-t{t}" for t in (975, 1170, 1365, 1560)]


def timed(function, *arguments, **keywords):
    began = process_time()
    return function(*arguments, **keywords), process_time() - began


def bound(scenario):
    return upper_bound(compile_model(ce.load_scenario(scenario))).value


def interval(result):
    return f"{result.mean:.2f} ± {result.ci95[1] - result.mean:.2f}"


def shortfall(result, upper_bound):
    """In % of the bound, from the lower end of the result's interval."""
    return 100 * (1 - result.ci95[0] / upper_bound)


def optima():
    for name in THREE:
        solution, seconds = timed(ce.solve, name, cache=False)
        played = ce.evaluate("dp", name, 20_000, batch_size=20_000)
        print(name, f"{solution.optimum:.4f}", solution.details, f"in {seconds:.1f} s;", end=" ")
        print(f"dp {interval(played)}; bound {bound(name):.1f}", flush=True)


def planner():
    for name in THREE + FIVE:
        policy, seconds = timed(ce.make_policy, "planner", name)
        result = ce.evaluate(policy, name, 20_000)
        stored = ce.solve(name).upper_bound
        print(name, interval(result), f"set up in {seconds:.1f} s; quick bound {bound(name):.1f};", end=" ")
        print(f"stored {stored:.1f}, which it is short of by at most {shortfall(result, stored):.1f}%", flush=True)


def proof(first="0", count="20"):
    """The bound and the planner were designed on seeds from 1000 up, and on none of these."""
    gaps = []
    for seed in range(int(first), int(first) + int(count)):
        scenario = ce.RandomMarkets(4 + seed % 3).sample(seed)
        result = ce.evaluate("planner", scenario, 4_000, progress=False)
        solution, seconds = timed(ce.solve, scenario, cache=False, effort="high")
        gaps.append([shortfall(result, bound(scenario)), shortfall(result, solution.upper_bound)])
        print(f"{scenario.name}: planner {interval(result)}; bound {solution.upper_bound:.1f}", end=" ")
        print(f"in {seconds:.0f} s, groups {solution.details.get('groups')}; short by at most", end=" ")
        print(f"{gaps[-1][1]:.1f}%, or by the quick bound {gaps[-1][0]:.1f}%", flush=True)
    for name, column in zip(("quick", "high effort"), np.transpose(gaps), strict=True):
        print(
            f"{name}: short by {np.median(column):.1f}% in the median market, and {column.max():.1f}% at worst;",
            end=" ",
        )
        print(f"within 5% in {(column <= 5).sum()}")


def store(*names):
    """Every built-in but the two that are solved at once."""
    for name in names or [name for name in ce.Scenario.builtin_names() if "tiny" not in name]:
        solution, seconds = timed(ce.solve, name, cache=False, effort="high")
        store_solutions({name: solution})
        print(f"{name}: {solution.upper_bound:.4f} in {seconds:.1f} s, by {solution.method}", flush=True)


def large():
    from crowdfund_env.market import RealisticMarkets

    cases = [ce.load_scenario("realistic-25"), RealisticMarkets(200).sample(0), ce.RandomMarkets(200).sample(0)]
    for scenario in cases:
        policy, seconds = timed(ce.make_policy, "planner", scenario)
        value, bounding = timed(bound, scenario)
        ours, theirs = (ce.evaluate(p, scenario, 50, progress=False, **policy.env_options) for p in (policy, "ipx"))
        print(
            f"{scenario.name}, {scenario.horizon:,} epochs: planner {interval(ours)}, set up in {seconds:.1f} s;",
            end=" ",
        )
        print(f"ipx {interval(theirs)}; bound {value:.0f} in {bounding:.1f} s", flush=True)


def dip():
    peer = runpy.run_path(str(Path(__file__).parents[1] / "tests/solvers/test_lr_and_dip.py"))
    for name in ("paper-j3-t875", "paper-j5-t1365", "paper-j7-random-order"):
        scenario, rng = ce.load_scenario(name), np.random.default_rng(0)
        policy, goals = ce.make_policy("dip", scenario), np.array([p.goal for p in scenario.projects])
        t, raised = scenario.horizon // 4, rng.integers(0, goals // 3, (1_000, len(goals)))
        policy._solve(raised[:1], np.array([t]))
        (_, objectives), seconds = timed(policy._solve, raised, np.full(len(raised), t))
        programs = [(*peer["program"](scenario, t, state), state) for state in raised[:50]]
        highs = [timed(peer["highs_objective"], *p[:3], p[4], goals, p[3]) for p in programs]
        values, times = np.transpose(highs)
        print(f"{name}: {1e3 * seconds:.0f} µs a program, HiGHS {1e6 * times.mean():.0f} µs;", end=" ")
        print(f"objectives within {np.abs(objectives[:50] / values - 1).max():.1e}")


def horizon(*horizons):
    """Whether Table 6's perturbed rows were run at another horizon than the 875 that the paper states."""
    for epochs in map(int, horizons or (875, 850)):
        misses = []
        for name, row in published.TABLE_6.items():
            if name != "j3-t875":
                scenario = ce.load_scenario(f"paper-{name}").replace(horizon=epochs)
                ip, *rivals = (ce.evaluate(p, scenario, progress=False).mean for p in ["ip", *published.RIVALS][:9])
                misses += [abs(100 * (1 - mean / ip) - value) for mean, value in zip(rivals, row, strict=False)]
        print(
            f"T = {epochs}: SSF to IPx differ from print by {np.mean(misses):.1f} on average, {max(misses):.1f} at most"
        )


if __name__ == "__main__":
    commands = {command.__name__: command for command in (optima, store, planner, proof, large, dip, horizon)}
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
