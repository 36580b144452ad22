import csv
import io
import json
from pathlib import Path

import pytest

REFERENCE = Path(__file__).parents[3] / "data" / "reference"
CASES = [
    pytest.param(case, id=f"{name}: {case['name']}")
    for name in ("queue", "queue-optima")
    for case in map(json.loads, (REFERENCE / f"{name}.jsonl").read_text().splitlines())
]
MODEL = {
    "model": "queue",
    "arrival_rate": 4,
    "capacity": 10,
    "service": {"fresh": 12, "worn": 3, "worn_at": 20},
    "failure": {"kind": "weibull", "shape": 2, "mean": 25},
    "repair": 0.85,
    "restart": 0.15,
    "policy": "time",
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_independent_solvers(plan, case):
    policies = plan(case["model"], "--json")
    for path, (value, tolerance) in case["expect"].items():
        policy, field = path.split(".")
        assert policies[policy][field] == pytest.approx(value, abs=tolerance), path


@pytest.mark.slow
def test_without_a_policy_all_four_are_compared(plan):
    policies = plan(MODEL | {"policy": None}, "--json")
    assert list(policies) == ["time", "time_idle", "count", "count_idle"]
    best = min(policies, key=lambda name: policies[name]["loss_probability"])
    assert f"Best for loss: {best}" in plan(MODEL | {"policy": None})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"max_response_time": 0.01}, "cannot be met"),
        ({"max_response_time": 0.01, "restart_after": 10}, "over the bound"),
        ({"service": 12, "failure": None}, "Never restart"),
        ({"policy": "count", "restart_after": 10**6}, "Approximation count_as_time"),
        ({"policy": "time_idle", "clock": "busy"}, "A real server still ages"),
        ({"policy": "time_idle", "idle_below": 3}, "first below 3 requests"),
    ],
)
def test_it_says_what_qualifies_the_answer(plan, changed, words):
    assert words in " ".join(plan(MODEL | changed).split())


def test_tables_mean_the_same_in_either_spelling(plan):
    short = MODEL | {"hazard_by_length": [0, 1]}
    pairs = MODEL | {"service": [[0, 12], [20, 3]], "fails_when_idle": False}
    assert plan(short, "--json") == plan(pairs, "--json")


def test_the_curve_is_lowest_at_the_optimum(plan):
    best = plan(MODEL, "--json")["time"]
    rows = list(csv.DictReader(io.StringIO(plan(MODEL, "--csv"))))
    lowest = min(rows, key=lambda row: float(row["loss_probability"]))
    assert float(lowest["restart_after"]) == pytest.approx(best["restart_after"], rel=1e-4)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"policy": None, "restart_after": 5}, "a time or a count"),
        ({"policy": "count", "restart_after": 5.5}, "whole number"),
        ({"repair": None}, "required with `failure`"),
        ({"capacity": 0}, "capacity"),
        ({"service": True}, "not a service rate"),
        ({"service": [[9, 1], [3, 2]]}, "rising order"),
        ({"service_by_length": []}, "at least one point"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(plan, changed, cause):
    with pytest.raises(ValueError, match=cause):
        plan(MODEL | changed)


@pytest.mark.slow
@pytest.mark.parametrize(("clock", "warned"), [("work", True), ("time", False)])
def test_it_warns_where_a_law_with_jumps_makes_the_count_inexact(plan, clock, warned):
    stepped = {"kind": "kaplan-meier", "durations": [10, 20, 30]}
    said = plan(MODEL | {"policy": "count", "restart_after": 50, "clock": clock, "failure": stepped})
    assert ("jumps" in said) == warned
