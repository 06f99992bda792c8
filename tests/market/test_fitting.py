import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from crowdfund_env import InputError
from crowdfund_env.market import MarketModel, fit
from crowdfund_env.market.estimation.choice_model import fit_choice
from crowdfund_env.market.estimation.likelihood import posterior
from crowdfund_env.market.estimation.model import Choice, term_values
from crowdfund_env.market.estimation.panel import counted, lay_out
from crowdfund_env.market.exports.reading import read_export


def choice_fit(table, log, listed=False):
    """The first step of ``fit``, which is the quick one."""
    export = read_export(table, log, {})
    rows = counted(export.pledges)[0]
    history = lay_out(export.projects, rows, np.flatnonzero(export.projects.start <= rows.day.max()), rows.day.max())
    return fit_choice(history, cap=1.0, surge_days=3, promotion=1.0, listed=listed)


@pytest.mark.parametrize(("count", "exposure", "spread"), [(0, 3, 1.5), (4, 0.5, 0.6), (900, 40, 2)])
def test_the_integral_over_attraction_matches_quadrature(count, exposure, spread):
    m = np.linspace(-15, 8, 50_001)
    density = stats.poisson.pmf(count, exposure * np.exp(m)) * stats.norm.pdf(m, scale=spread)
    found = posterior(np.array([count], float), np.array([exposure], float), spread)
    dropped = stats.poisson.logpmf(count, exposure) + exposure
    assert found.evidence[0] + dropped == pytest.approx(np.log(integrate.trapezoid(density, m)), abs=1e-3)


@pytest.mark.slow
def test_logs_played_in_the_env_give_back_their_parameters_and_intervals_cover(made_up):
    truth, scores = term_values(Choice(**made_up["TRUTH"])), []
    for seed in range(100, 112):
        table, log, _ = made_up["export"](made_up["platform"](seed, campaigns=40, days=30), seed)
        found = choice_fit(table, log)
        estimates = term_values(found.choice)
        scores.append([(estimates[name] - value) / found.standard_errors[name] for name, value in truth.items()])
    assert np.abs(np.mean(scores, axis=0)).max() < 1  # 3.5 standard errors of that mean
    assert 0.8 < np.std(scores) < 1.2
    assert np.mean(np.abs(scores) < 1.96) > 0.89


@pytest.mark.slow
def test_promoted_days_without_pledges_do_not_flatter_promotion(made_up):
    table, log, slot = made_up["export"](made_up["platform"](0, campaigns=150, days=400, attraction=-6), 0)
    listed = pd.DataFrame({"project_id": slot, "pledged_at": slot.index, "amount": 0, "promoted": 1})
    only_pledges = choice_fit(table, log).choice.promotion
    complete = choice_fit(table, pd.concat([log, listed]), listed=True).choice.promotion
    assert only_pledges == pytest.approx(complete, abs=0.2)  # taking silence for no promotion adds over 0.6


@pytest.mark.slow
def test_a_row_a_day_fits_as_a_row_a_pledge(example, fitted):
    log = pd.read_csv(example[1])
    daily = log.groupby(["project_id", log.pledged_at.str[:10]]).agg(
        pledges=("amount", "size"), amount=("amount", "sum"), featured=("promoted", "any")
    )
    assert fit(example[0], daily.reset_index(), until="2025-05-31", surge_days=3).model == fitted.model
    sums = fit(example[0], daily.reset_index().drop(columns="pledges"), surge_days=3).model
    assert "daily sums but no counts" in sums.notes[0]
    assert sums.choice.surge.funded == pytest.approx(-1, abs=0.4)


def test_what_a_log_cannot_show_is_said(made_up):
    table, log, _ = made_up["export"](made_up["platform"](0, campaigns=15, days=1), 0)  # all launch together
    model = fit(table, log.assign(promoted=np.arange(len(log)) % 2), promotion=0.4, surge_days=2).model
    assert "changes within a campaign's day" in model.notes[0]
    assert "surge.launch[0], surge.launch[1]" in model.notes[1]
    assert model.promotion_is_assumed and model.choice.promotion == 0.4


@pytest.mark.slow
def test_start_dates_that_are_not_launches_are_doubted(example, fitted):
    table = pd.read_csv(example[0], parse_dates=["start"])
    drafted = fit(table.assign(start=table.start - pd.Timedelta(days=10)), example[1], until="2025-04-30")
    assert "not their real launches" in " ".join(drafted.model.notes)
    assert "launches" not in " ".join(fitted.model.notes)


@pytest.mark.slow
def test_a_term_with_nothing_to_compare_is_not_estimated(example):
    table, log = map(pd.read_csv, example)
    model = fit(table.assign(goal=10**7), log.assign(promoted=1), surge_days=0).model
    assert model.standard_errors == {} and "herding.start, herding.age, surge.funded" in model.notes[0]


@pytest.mark.slow
def test_one_windfall_does_not_set_the_size_of_pledges(example, fitted):
    log = pd.read_csv(example[1])
    log.loc[2000, "amount"] = 10**9
    size = fit(example[0], log, until="2025-05-31", surge_days=3).model.size
    assert size.mean == pytest.approx(fitted.model.size.mean, rel=0.05)


@pytest.mark.slow
def test_the_command_writes_a_model_and_plots_and_says_what_is_assumed(cli, example, tmp_path):
    options = ["--until", "2025-04-30", "--backtest", "2025-06-30", "--pledge-column", "promoted=", "--promotion", 0.5]
    run = cli("fit", example[0], "--pledges", example[1], *options, "--out", "m.toml", "--json")
    document = json.loads(run.stdout)
    assert document["promotion_is_assumed"] and "assumed" in document["notes"][0]
    brier = document["backtest"]["brier"]
    assert brier["simulator"]["score"] < brier["base rate"]["score"]
    skipped = sum(entry["rows"] for entry in document["skipped"] if entry["file"] == str(example[1]))
    assert document["pledges"] + skipped == len(pd.read_csv(example[1]))
    assert MarketModel.load(tmp_path / "m.toml").choice.promotion == 0.5
    assert [(tmp_path / name).read_bytes()[1:4] for name in document["plots"]] == [b"PNG", b"PNG"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": "2025-01-07"}, "too few to fit"),
        ({"until": "31/05/2025"}, "YYYY-MM-DD"),
        ({"backtest": "2025-06-30"}, "needs an earlier --until"),
        ({"promotion": float("nan")}, "--promotion"),
        ({"date_orders": "dmy"}, "did you mean 'date_order'"),
    ],
)
def test_bad_options(example, options, message):
    with pytest.raises(InputError, match=message):
        fit(*example, **options)


def test_a_saved_model_keeps_opening_and_a_newer_one_is_refused(root, write):
    path = root / "tests/market/model-format-1.toml"
    assert MarketModel.load(path).estimates()["promotion"] == pytest.approx((0.7, 0.06), abs=0.05)
    with pytest.raises(InputError, match="format 2 is newer"):
        MarketModel.load(write(path.read_text().replace("format = 1", "format = 2"), "new.toml"))
