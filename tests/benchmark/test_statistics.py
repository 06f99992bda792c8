"""Aggregates and intervals, against SciPy and by simulation."""

import numpy as np
import pytest
from scipy import stats

from crowdfund_env.harness.benchmark import bootstrap
from crowdfund_env.harness.benchmark.bootstrap import Runs
from crowdfund_env.harness.benchmark.scoring import Score

# Each has mean 0 and variance 1.
SEED_EFFECTS = {
    "normal": lambda rng, size: rng.normal(size=size),
    "uniform": lambda rng, size: rng.uniform(-(3**0.5), 3**0.5, size),
    "skewed": lambda rng, size: (4 - rng.gamma(4, size=size)) / 2,
}


def runs_scoring(scores, entry="a"):
    """From a table of seeds by tracks. Every instance scores the same."""
    return [Runs(entry, f"track {k}", np.tile(column[:, None], 10)) for k, column in enumerate(np.transpose(scores))]


def covered(intervals, truth):
    return np.mean([low <= truth <= high for low, high in intervals])


def test_the_aggregates_are_those_of_agarwal_et_al():
    scores = np.random.default_rng(0).normal(70, 30, (5, 4))
    runs = runs_scoring(scores)
    assert bootstrap.aggregate(bootstrap.interquartile_mean, runs)[0] == pytest.approx(
        stats.trim_mean(scores, 0.25, None)
    )
    assert bootstrap.aggregate(bootstrap.mean, runs)[0] == pytest.approx(scores.mean())
    assert bootstrap.aggregate(bootstrap.optimality_gap, runs)[0] == pytest.approx(100 - scores.clip(max=100).mean())
    thresholds = np.linspace(0, 120, 13)
    profile = stats.ecdf(scores.ravel()).sf.evaluate(thresholds)
    assert bootstrap.performance_profile(runs, thresholds) == pytest.approx(profile)


def test_a_track_weighs_the_same_however_many_seeds_it_has():
    few, many = runs_scoring([[10.0]])[0], runs_scoring([[20.0], [50], [90]])[0]
    same_weights = np.repeat([10, 10, 10, 20, 50, 90], 2)
    assert bootstrap.aggregate(bootstrap.interquartile_mean, [few, many])[0] == pytest.approx(
        stats.trim_mean(same_weights, 0.25)
    )


def test_the_probability_of_improvement_is_mann_and_whitney_s():
    rng = np.random.default_rng(0)
    ours, theirs = rng.integers(5, size=(5, 4)), rng.integers(5, size=(3, 4))
    chance, (low, high) = bootstrap.probability_of_improvement(runs_scoring(ours), runs_scoring(theirs, "b"))
    assert chance == pytest.approx(stats.mannwhitneyu(ours, theirs).statistic.mean() / 15)
    assert 0 <= low < chance < high <= 1


def test_entries_are_compared_on_the_same_instances():
    terms = np.random.default_rng(0).normal(50, 30, (1, 20))
    ahead, behind = Runs("a", "track", terms + 1), Runs("b", "track", terms)
    assert bootstrap.probability_of_improvement([ahead], [behind]) == (1, (1, 1))


@pytest.mark.parametrize("scores", [[0.0, 100], [60.0, 70, 90], [40.0, 55, 60, 62, 80]])
def test_where_only_seeds_differ_the_interval_is_a_little_wider_than_student_s(scores):
    low, high = bootstrap.track_interval(runs_scoring(np.array(scores)[:, None])[0])
    student = stats.ttest_1samp(scores, 0).confidence_interval()
    assert 1 < (high - low) / (student.high - student.low) < 1.25


def test_with_many_seeds_the_interval_is_scipy_s_stratified_bootstrap():
    scores = np.random.default_rng(0).normal([20, 50, 60, 90], 15, (60, 4))

    def iqm(*tracks, axis):
        return stats.trim_mean(np.concatenate(tracks, axis), 0.25, axis)

    theirs = stats.bootstrap(scores.T, iqm, n_resamples=2000, paired=True, method="percentile", random_state=0)
    ours = bootstrap.aggregate(bootstrap.interquartile_mean, runs_scoring(scores))[1]
    assert ours == pytest.approx(theirs.confidence_interval, abs=0.4)


@pytest.mark.slow
@pytest.mark.parametrize(("effect", "instance_spread"), [("normal", 0), ("uniform", 30), ("skewed", 5)])
def test_five_seeds_cover_a_track_s_true_score(effect, instance_spread):
    rng = np.random.default_rng(0)

    def simulated():
        seeds = 15 * SEED_EFFECTS[effect](rng, (5, 1))
        return Runs("a", "track", 60 + seeds + instance_spread * (rng.normal(size=24) + rng.normal(size=(5, 24)) / 2))

    assert 0.9 <= covered((bootstrap.track_interval(simulated()) for _ in range(500)), 60) <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("shared", [False, True], ids=["trained for each track", "one policy for all"])
def test_five_seeds_cover_the_true_aggregates(shared):
    rng = np.random.default_rng(0)
    levels = np.array([40, 60, 70, 90])
    population = levels + 12 * rng.normal(size=(200_000, 1))
    truths = {
        bootstrap.interquartile_mean: stats.trim_mean(population, 0.25, None),
        bootstrap.optimality_gap: 100 - population.clip(max=100).mean(),
    }

    def simulated():
        scores = levels + 12 * rng.normal(size=(5, 1 if shared else 4))
        return [Runs("a", f"track {k}", scores[:, [k]] + rng.normal(0, 10, 24)) for k in range(4)]

    entries = [simulated() for _ in range(120)]
    for statistic, truth in truths.items():
        intervals = [bootstrap.aggregate(statistic, runs)[1] for runs in entries]
        assert covered(intervals, truth) >= 0.9
        assert np.ptp(intervals, axis=1).mean() < 35


def test_a_policy_as_good_as_the_optimum_is_seldom_called_better():
    samples = np.random.default_rng(0).normal(100, 5, (1000, 24))
    assert np.mean([Score(terms).is_above(100) for terms in samples]) < 0.02
    assert np.mean([Score(terms + 5).is_above(100) for terms in samples]) > 0.95
