import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from advisor.analysis.downsampling import extremes
from advisor.core.snapshot import AGE, IndexStatus
from advisor.output.page.plots import MAX_POINTS, outline, plot
from advisor.output.page.report import Axis, Chart, Mark, Trace
from tests.support.targets import history_chart


def columns(x, y, log=False):
    return plot(Chart("", Axis("x"), Axis("y", log=log), [Trace("", x, y)]))["traces"][0]["data"]


def test_points_are_put_in_order_and_what_is_not_finite_is_a_gap():
    assert columns([3, 1, math.inf, 2], [30, 10, 40, math.nan]) == [[1, 2, 3], [10, None, 30]]


def test_a_logarithmic_axis_has_no_place_for_zero():
    assert columns([1, 2], [0, 5], log=True) == [[1, 2], [None, 5]]


def test_a_chosen_point_at_infinity_is_left_out_rather_than_drawn_as_a_line():
    assert plot(Chart("", Axis("x"), Axis("y"), marks=[Mark("Never", math.inf, 0.2)]))["marks"] == []


def test_columns_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="differ in length"):
        columns([1, 2], [1])


def test_a_long_trace_keeps_its_one_spike():
    y = np.zeros(50_000)
    y[31_337] = 9
    x, thinned = columns(np.arange(len(y)), y)
    assert len(x) <= MAX_POINTS
    assert thinned[x.index(31_337)] == 9


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=300), st.integers(4, 40))
def test_thinning_keeps_both_ends_and_both_extremes_within_its_budget(values, points):
    values = np.array(values)
    keep = extremes(values, values, points)
    assert len(keep) <= points
    assert (keep[0], keep[-1]) == (0, len(values) - 1)
    assert (values[keep].min(), values[keep].max()) == (values.min(), values.max())


@pytest.mark.parametrize(
    ("index", "points"),
    [
        (IndexStatus("", spark=bytes([0, 51, 255])), "0,30 49,24 99,0"),
        (IndexStatus("", spark=[7, 7]), "0,15 99,15"),
        (IndexStatus("", charts=[history_chart()]), "0,30 49,15 99,0"),
        (IndexStatus(AGE, charts=[history_chart()]), ""),
        (IndexStatus("", spark=[7]), ""),
    ],
)
def test_an_outline_fills_its_box_with_the_highest_value_at_the_top(index, points):
    assert outline(index) == points
