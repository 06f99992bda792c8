import io

import pytest

from crowdfund_baselines.auction.reproduce import EXPERIMENTS
from crowdfund_env.harness.reproduction import Request

pytestmark = pytest.mark.slow


def test_table_b1():
    (table,) = EXPERIMENTS["tableB1"](Request())
    assert len(table.cells) == 16
    assert sum(abs(cell.ours - cell.printed) <= 1 for cell in table.cells) >= 14


@pytest.mark.parametrize("name", ["thresholds", "order"])
def test_the_theorems_hold(name):
    table = next(EXPERIMENTS[name](Request()))
    assert [cell.ours for cell in table.cells] == pytest.approx([cell.printed for cell in table.cells], abs=1e-4)


def test_all_access_earns_more_once_learning_is_too_dear():
    table, _ = EXPERIMENTS["access"](Request(64))
    cash = {cell.row: cell.ours for cell in table.cells if cell.column == "all-access"}
    assert [cash["cost 0.18"], cash["cost 0.2"]] == pytest.approx([0.409, 0.417], abs=0.001)


def test_the_maps_are_drawn_and_a_skipped_policy_is_left_out():
    plot = next(EXPERIMENTS["selection"](Request(16)))
    plot.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert set(plot.figure.axes[0].images[0].get_array().ravel()) == {0, 1, 2, 3}
    assert list(EXPERIMENTS["tableB1"](Request(skip=("ssp",)))) == []


def test_the_table_of_policies_has_the_chapter_s_alone():
    slow = ("optimal", "m-opt", "m-eff", "ssp", "all-access", "full-info", "weitzman")
    table = next(EXPERIMENTS["policies"](Request(skip=slow)))
    assert {cell.row for cell in table.cells} == {"no-info"}
