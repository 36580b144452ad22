import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from advisor.analysis.charts import FEWEST_POINTS, curve_chart, past_chart
from advisor.analysis.history import History
from advisor.core.advice import Curve
from advisor.core.settings import Settings
from tests.support.histories import advised, service
from tests.support.targets import DAY, GIB, MIB, NOW


def drawn(history, **terms):
    (index,) = advised("web", history, **terms).indices
    return index.advice, index.charts


def marks(chart, label):
    return [mark for mark in chart.marks if mark.label == label]


def test_a_leak_is_drawn_to_its_limit_at_the_time_that_the_advice_names():
    advice, (chart, *_) = drawn(service())
    forecast, (band,) = chart.traces[-1], chart.bands
    assert [mark.y for mark in marks(chart, "Limit")] == [2 * GIB]
    assert [mark.x for mark in marks(chart, "Restart")] == [NOW + advice.restart_in_seconds]
    assert np.interp(NOW + advice.crash_in_seconds, forecast.x, forecast.y) == pytest.approx(
        2 * GIB, rel=0.05
    )
    assert np.all(np.diff([band.low, forecast.y, band.high], axis=0) >= -0.1 * MIB)


@pytest.mark.parametrize("risk", [0.01, 0.2])
def test_the_chosen_point_of_the_risk_curve_is_at_the_stated_risk(risk):
    advice, charts = drawn(service(), risk=risk)
    (chosen,) = marks(charts[-1], "Chosen")
    assert (chosen.x, chosen.y) == pytest.approx((advice.restart_in_seconds, risk), rel=0.1)
    assert charts[-1].y.unit == "ratio"


def test_a_healthy_service_has_its_history_and_nothing_else():
    _, (chart,) = drawn(service(leak=0))
    assert [part.label for part in (*chart.traces, *chart.bands, *chart.marks)] == ["Measured", "Limit"]


def test_history_without_advice_shows_its_lives_and_crashes():
    history = History([0, 10, 20, 30], [1, 9, 1, 9], restarts=[20], crashes=[15, 35])
    chart = past_chart(history, Settings(limit=10))
    assert list(chart.traces[0].y) == [1, 9, 1, 9]
    assert [(mark.label, mark.x or mark.y) for mark in chart.marks] == [
        ("Limit", 10),
        ("New life", 20),
        ("Crash", 15),
        ("Crash", 35),
    ]


def test_a_distant_limit_does_not_flatten_the_history():
    _, (chart,) = drawn(service(leak=0), limit=64.0 * GIB)
    assert 550 * MIB < chart.y.high < GIB


def test_every_restart_is_marked_and_the_lives_are_compared_by_age():
    _, (chart, _, lives) = drawn(service(lives=(9, 6, 4)))
    starts = [mark.x for mark in marks(chart, "New life")]
    assert starts == pytest.approx([NOW - 10 * DAY, NOW - 4 * DAY], abs=3600)
    assert [trace.x[-1] / DAY for trace in lives.traces] == pytest.approx([4, 6, 9], abs=0.05)


def test_a_long_history_does_not_squeeze_the_forecast():
    history = service(lives=(12,) * 15)
    _, (recent, whole, *_) = drawn(history)
    measured, forecast = recent.traces
    assert forecast.x[-1] - NOW == pytest.approx((NOW - measured.x[0]) / 4, rel=0.02)
    assert all(mark.x >= measured.x[0] for mark in marks(recent, "New life"))
    assert (whole.traces[0].x[0], len(marks(whole, "New life"))) == (pytest.approx(history.times[0]), 14)


def test_a_long_forecast_does_not_squeeze_the_history():
    _, (continued, alone, _) = drawn(service(), limit=16.0 * GIB)
    assert alone.y.high < 2 * GIB < 16 * GIB < continued.y.high


def test_growth_that_began_late_in_a_life_is_marked_and_growth_from_its_start_is_not():
    quiet = service(leak=0, lives=(14,))
    late = replace(quiet, values=quiet.values + 96 * MIB * np.maximum(6 + (quiet.times - NOW) / DAY, 0))
    (began,) = marks(drawn(late)[1][0], "Growth began")
    assert began.x == pytest.approx(NOW - 6 * DAY, abs=DAY)
    assert marks(drawn(service())[1][0], "Growth began") == []


def test_the_line_breaks_at_a_gap_in_the_samples():
    whole = service(leak=0)
    kept = np.abs(whole.times - (NOW - 3 * DAY)) > DAY / 2
    _, (chart,) = drawn(History(whole.times[kept][::-1], whole.values[kept][::-1]))
    (measured,) = chart.traces
    breaks = [x for x, y in zip(measured.x, measured.y, strict=True) if math.isnan(y)]
    assert breaks == pytest.approx([NOW - 3 * DAY], abs=600)


def test_one_series_among_many_is_coarser_but_keeps_its_peak():
    history = service(leak=0)
    history.values[333] = 900 * MIB
    _, (chart,) = drawn(history, among=10_000)
    assert len(chart.traces[0].y) <= FEWEST_POINTS
    assert max(chart.traces[0].y) == pytest.approx(900 * MIB, rel=1e-4)


def test_thinned_samples_show_their_extremes():
    history = service(leak=0)
    _, (chart,) = drawn(replace(history, lows=history.values - 9 * MIB, highs=history.values + 40 * MIB))
    (band,) = chart.bands
    assert np.subtract(band.high, band.low) == pytest.approx(49 * MIB, rel=1e-3)


def test_free_memory_is_drawn_falling_to_its_limit():
    history = service()
    _, (chart, *_) = drawn(replace(history, values=2 * GIB - history.values), limit=0.0, lower_is_worse=True)
    assert chart.traces[-1].y[-1] <= 0 < chart.traces[-1].y[0]
    assert chart.y.low <= 0


def test_charts_can_be_received_by_a_process_without_numpy():
    assert b"numpy" not in pickle.dumps(drawn(service(lives=(9, 6)))[1])


def test_a_cost_that_has_no_bound_near_zero_does_not_hide_its_minimum():
    ages = np.linspace(0.001, 4, 4000)
    chart = curve_chart(Curve(tuple(ages), tuple(1 / ages + ages), "cost per day", 1.0))
    assert chart.marks[0].y == pytest.approx(2)
    assert 4.25 < chart.y.high < 10
