import csv
import io
import json

import pytest
from click.testing import CliRunner

from advisor.cli.commands.plan import command
from advisor.core.errors import InputError

HOUR, DAY, MIB = 3600, 86_400, 2**20
LIFETIME = {"model": "lifetime", "failure": {"kind": "weibull", "shape": 2, "scale": 100}}
LEAK = {"model": "degradation", "increment": {"kind": "gamma", "shape": 2, "mean": 100}, "limit": 2048}
SIZED = {"increment": {"kind": "gamma", "shape": 2, "mean": "100MiB"}, "limit": "2GiB"}
QUEUE = {"model": "queue", "capacity": 10, "policy": "time", "restart": 0.15}
QUEUE |= {"arrival_rate": 4, "service": [[0, 12], [20, 3]]}
TWO_STAGE = {"model": "discounted", "healthy": 10, "failure": LIFETIME["failure"], "repair": 2, "restart": 1}
TWO_STAGE |= {"repair_cost_rate": 50, "restart_cost_rate": 10, "discount_rate": 0.001}
IN_DAYS = {"failure": {"kind": "weibull", "shape": 2, "scale": "100d"}}


@pytest.mark.parametrize(
    ("plain", "written", "unit"),
    [
        (LIFETIME | {"risk": 0.1}, IN_DAYS | {"risk": "10%", "restart_cost": "1m", "crash_cost": "10m"}, DAY),
        (LEAK, SIZED | {"step": "1h"}, HOUR),
        (LEAK | {"shocks": {"rate": 2, "exponent": 1.6}}, {"shocks": {"rate": "2/d", "exponent": 1.6}}, DAY),
        (QUEUE, {"arrival_rate": "4/h", "service": [["0h", "12/h"], ["20h", "3/h"]], "restart": "9m"}, HOUR),
        (
            TWO_STAGE,
            IN_DAYS
            | {"healthy": "10d", "repair": "2d", "restart": "24h", "discount_rate": "0.1%/d"}
            | {"repair_cost_rate": "50/d", "restart_cost_rate": "10/d"},
            DAY,
        ),
    ],
)
def test_a_model_with_units_is_the_plain_one_in_seconds(plan, plain, written, unit):
    expected, found = plan(plain, "--json"), plan(plain | written, "--json")
    for policy, figures in expected.items():
        assert found[policy]["crash_probability"] == pytest.approx(figures["crash_probability"], rel=5e-3)
        if "restart_after" in figures:
            assert found[policy]["restart_after"] == pytest.approx(unit * figures["restart_after"], rel=2e-3)


def test_the_answer_has_units_if_the_file_has(plan):
    # 100 sqrt(-log 0.95) = 22.6, and 10 minutes in a mean life of 88.6 days is 6.77 seconds a day.
    text = plan(LIFETIME | IN_DAYS | {"restart_cost": "1m", "crash_cost": "10m"})
    assert "Restart at age 22.6 days" in text
    assert "seconds a day, against 6.77 seconds with no restarts" in text
    assert "GiB: " in plan(LEAK | SIZED)


def test_a_plain_time_among_units_is_said_to_be_seconds(plan):
    assert "these count in seconds: age." in plan(LIFETIME | IN_DAYS | {"age": 20})


def run(tmp_path, text, *flags, name="model.toml"):
    (tmp_path / name).write_text(text)
    return CliRunner().invoke(command, [name, *flags], catch_exceptions=False).stdout


def test_lists_give_each_combination_as_its_own_file_would(plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (
        'model = "lifetime"\nfailure = { kind = "weibull", shape = [2, 3], scale = 100 }\ncrash_cost = [5, 9]'
    )
    cases = json.loads(run(tmp_path, text, "--json"))
    assert [tuple(case["parameters"].values()) for case in cases] == [(2, 5), (2, 9), (3, 5), (3, 9)]
    assert cases[1]["policies"] == plan(LIFETIME | {"crash_cost": 9}, "--json")
    assert cases[1]["never"]["cost_rate"] == pytest.approx(9 / 88.6227, rel=1e-5)
    rows = [line.split() for line in run(tmp_path, text, "--html", "plan.html").splitlines()]
    assert ["2", "9", "22.65", "5%"] in [row[:4] for row in rows]
    assert (tmp_path / "plan.html").read_text().count("Planned restarts") >= 8


@pytest.mark.parametrize(
    ("model", "total"),
    [(LIFETIME, "cost_rate"), (LEAK, "cost_rate"), (TWO_STAGE, "total_cost"), (QUEUE, "loss_probability")],
)
def test_the_parts_of_a_cost_add_up_and_restarts_give_way_to_crashes(plan, model, total):
    rows = list(csv.DictReader(io.StringIO(plan(model, "--csv"))))
    for row in rows:
        parts = [float(value) for name, value in row.items() if name.endswith("_part")]
        assert min(parts) >= -1e-12
        assert sum(parts) == pytest.approx(float(row[total]), rel=1e-6)
    assert float(rows[0]["restart_part"]) > 100 * float(rows[0]["crash_part"])


def test_the_crash_part_is_the_cost_of_crashes_over_the_mean_life(plan):
    model = {"model": "lifetime", "failure": {"kind": "exponential", "mean": 50}, "crash_cost": 10}
    parts = [float(row["crash_part"]) for row in csv.DictReader(io.StringIO(plan(model, "--csv")))]
    assert parts == pytest.approx([10 / 50] * len(parts))


@pytest.mark.parametrize("name", ["=1+1.toml", "+a.toml", "@a.toml", "-a.toml"])
def test_a_file_name_does_not_become_a_formula(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text('model = "lifetime"\nfailure = 5')
    output = CliRunner().invoke(command, ["--csv", "--", name]).stdout
    assert {row["file"] for row in csv.DictReader(io.StringIO(output))} == {f"'{name}"}


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (LIFETIME | {"age": "4 dys"}, 'age: "4 dys" is not a duration'),
        (LIFETIME | {"risk": "150%"}, "risk: This must be less than 1"),
        (LIFETIME | {"risk": []}, "risk: This list is empty"),
        (LIFETIME | {"risk": [0.1, 7]}, "risk: This must be less than 1"),
        (LIFETIME | {"age": [[[[[[[1]]]]]]]}, "age: .*nested"),
        (LIFETIME | {"age": [1] * 40, "risk": [0.1] * 40}, "1,600 combinations"),
        (LIFETIME | {"age": [1, "1d"]}, "Write them alike"),
        (LEAK | {"restart_after": "3d"}, "step: .*how long one increment takes"),
        (LEAK | {"limit": "2 gigs"}, 'limit: "2 gigs" is not a size'),
        (QUEUE | {"arrival_rate": "4h"}, 'arrival_rate: "4h" is not a rate'),
        (QUEUE | {"policy": "count", "restart_after": "4d"}, "restart_after: This counts requests"),
    ],
)
def test_a_bad_quantity_or_list_is_one_clear_line(plan, model, cause):
    with pytest.raises(InputError, match=f"model.toml: .*{cause}") as refusal:
        plan(model)
    assert "\n" not in str(refusal.value)
