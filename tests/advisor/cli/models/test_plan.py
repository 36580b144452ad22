import csv
import io
import json
import math
from pathlib import Path

import pytest

REFERENCE = Path(__file__).parents[3] / "data" / "reference"
CASES = {
    name: [json.loads(line) for line in (REFERENCE / f"{name}.jsonl").read_text().splitlines()]
    for name in ("degradation", "discounted", "checkpoint")
}
DEGRADATION, DISCOUNTED, CHECKPOINT = (cases[0]["model"] for cases in CASES.values())
LIFETIME = {"model": "lifetime", "failure": {"kind": "weibull", "shape": 2, "scale": 100}}


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [case for cases in CASES.values() for case in cases], ids=lambda c: c["name"]
)
def test_it_agrees_with_independent_solvers(plan, case):
    policies = plan(case["model"], "--json")
    for path, (value, tolerance) in case["expect"].items():
        policy, field = path.split(".")
        assert policies[policy][field] == pytest.approx(value, abs=tolerance), path


def test_a_file_saved_on_windows_gives_the_same(plan):
    assert plan(LIFETIME, "--json", encoding="utf-16") == plan(LIFETIME, "--json")


def test_the_wait_from_a_present_level_is_that_of_a_fresh_start_with_as_much_headroom(plan):
    present = plan(DEGRADATION | {"present_level": 4}, "--json")
    assert (
        present["risk"]["restart_in"] == plan(DEGRADATION | {"limit": 6}, "--json")["risk"]["restart_after"]
    )
    assert 0 < present["threshold"]["restart_in"] < 6


def test_an_index_at_its_limit_is_restarted_now(plan):
    assert [p["restart_in"] for p in plan(DEGRADATION | {"present_level": 10}, "--json").values()] == [
        0,
        0,
        0,
    ]


def test_levels_count_from_the_fresh_level(plan):
    plain = plan(DEGRADATION | {"level": 5}, "--json")["threshold"]
    raised = plan(DEGRADATION | {"fresh_level": 100, "limit": 110, "level": 105}, "--json")["threshold"]
    assert raised == plain | {"level": 105}


def test_any_lifetime_is_advised_at_its_present_age(plan):
    policies = plan(LIFETIME | {"age": 20}, "--json")
    assert policies["risk"]["restart_in"] == pytest.approx(100 * math.sqrt(0.04 - math.log(0.95)) - 20)
    assert policies["interval"]["restart_in"] == pytest.approx(
        policies["interval"]["restart_after"] - 20, 1e-3
    )


def test_a_discount_rate_of_zero_gives_the_long_run_optimum_and_says_so(plan):
    model = DISCOUNTED | {"discount_rate": 0}
    assert plan(model, "--json")["discounted"]["total_cost"] is None
    assert "discount rate of 0" in plan(model)


def test_availability_is_given_over_checkpoint_intervals(plan):
    rows = plan(CHECKPOINT | {"compare_intervals": [1, 10], "restart_after": 15}, "--json")["checkpoint"]
    for row in rows["by_interval"]:
        name = f"table 6, interval {row['checkpoint_interval']:g}, trigger 15"
        case = next(case for case in CASES["checkpoint"] if case["name"] == name)
        assert row["availability"] == pytest.approx(case["expect"]["checkpoint.availability"][0], abs=5e-5)


@pytest.mark.slow
def test_the_expansion_finds_the_exact_optimum(plan):
    model = CHECKPOINT | {"restart_after": None, "trigger_cv": 0.3}
    exact = plan(model, "--json")["checkpoint"]
    expanded = plan(model | {"method": "phase-type", "phases": 30}, "--json")["checkpoint"]
    assert expanded["restart_after"] == pytest.approx(exact["restart_after"], rel=0.03)
    assert expanded["availability"] == pytest.approx(exact["availability"], abs=3e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "policy", "column", "best"),
    [
        (DEGRADATION, "interval", "cost_rate", min),
        (DEGRADATION, "threshold", "cost_rate", min),
        (DISCOUNTED, "discounted", "total_cost", min),
        (CHECKPOINT | {"restart_after": None}, "checkpoint", "availability", max),
        (DEGRADATION | {"shocks": {"rate": 1, "exponent": 1.6}}, "threshold", "cost_rate", min),
    ],
)
def test_the_chosen_point_is_the_best_of_the_printed_curve(plan, model, policy, column, best):
    rows = [row for row in csv.DictReader(io.StringIO(plan(model, "--csv"))) if row["policy"] == policy]
    assert len(rows) > 100
    assert best(float(row[column]) for row in rows) == pytest.approx(
        plan(model, "--json")[policy][column], 1e-4
    )


def test_the_page_holds_the_advice(plan, tmp_path):
    assert "Restart above 6.44" in plan(DEGRADATION, "--html", str(tmp_path / "plan.html"))
    assert "Restart above 6.44" in (tmp_path / "plan.html").read_text()


def test_all_errors_are_reported_at_once(plan):
    broken = {"limit": -1, "risk": 5, "crash_cots": 3, "increment": {"kind": "gamma", "shape": -2, "rate": 1}}
    with pytest.raises(ValueError) as refusal:
        plan(DEGRADATION | broken)
    lines = str(refusal.value).splitlines()
    assert sorted(line.split(": ")[1] for line in lines) == ["crash_cots", "increment.shape", "limit", "risk"]
    assert 'Did you mean "crash_cost"?' in str(refusal.value)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"limit": 3}, "model: This key is required"),
        ({"model": "checkpoints"}, 'Did you mean "checkpoint"'),
        (LIFETIME | {"failure": 0}, "failure: This time cannot be 0"),
        (LIFETIME | {"failure": True}, "failure: This is not a distribution"),
        (LIFETIME | {"failure": {"kind": "weibull", "mean": 3}}, "takes mean and cv"),
        (LIFETIME | {"failure": {"kind": "weibull", "shape": 0.001, "scale": 1}}, "beyond any number"),
        (LIFETIME | {"failure": {"kind": "gamma", "mean": 9, "cv": 50}}, "failure: .*widely spread"),
        (LIFETIME | {"failure": {"kind": "exponential", "rate": 1e-300}}, "failure.rate: This is too small"),
        (DEGRADATION | {"limit": 1e300}, "limit: This is too large"),
        (DEGRADATION | {"shocks": {"rate": 1e20, "exponent": 0.01}}, "beyond any number"),
        (CHECKPOINT | {"compare_intervals": [1, 10**400]}, r"compare_intervals\[1\]: This is too large"),
        (DISCOUNTED | {"restart": -1}, "restart: .*not negative"),
        (DISCOUNTED | {"discount_rate": -0.1}, "discount_rate: "),
        (CHECKPOINT | {"recovery_error_mean": 1e-4}, "recovery never ends"),
    ],
)
def test_a_bad_model_names_the_place_and_the_cause(plan, model, cause):
    with pytest.raises(ValueError, match=f"model.toml: .*{cause}"):
        plan(model)
