"""`examples/papers/` gives the numbers that the papers print, apart from the errata named here."""

import functools
import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from advisor.cli.commands.plan import command

ROOT = Path(__file__).parents[2]
POLICIES = {"I": "time", "II": "time_idle", "III": "count", "IV": "count_idle"}
pytestmark = pytest.mark.slow


@functools.cache
def solved(name, old="", new=""):
    """Each case's policies, by its listed values. Replacing `old` by `new` narrows a long table."""
    text = (ROOT / "examples" / "papers" / f"{name}.toml").read_text().replace(old, new)
    done = CliRunner().invoke(command, ["-", "--json"], input=text, catch_exceptions=False)
    return {tuple(case["parameters"].values()): case["policies"] for case in json.loads(done.stdout)}


@functools.cache
def reference(name):
    lines = (ROOT / "tests" / "data" / "reference" / f"{name}.jsonl").read_text().splitlines()
    return {case["name"]: case for case in map(json.loads, lines)}


def agrees_with_its_reference(policies, case):
    for path, (value, tolerance) in case["expect"].items():
        policy, field = path.split(".")
        assert policies[policy][field] == pytest.approx(value, abs=tolerance), path


def test_bobbio_prints_these_optima_but_for_one_erratum():
    wide, exponential, narrow = solved("bobbio-gamma").values()
    assert wide["risk"]["restart_after"] == pytest.approx(4.15, abs=0.005)
    assert [round(case["interval"]["restart_after"]) for case in (wide, exponential)] == [11, 7]
    risks = [case["interval"]["crash_probability"] for case in (wide, exponential, narrow)]
    assert risks == pytest.approx([0.46, 0.13, 0.04], abs=0.01)
    assert [round(case["threshold"]["level"], 1) for case in (wide, exponential, narrow)] == [6.4, 7.3, 8.2]
    # Erratum: it prints 7.4 days, but its own risk of 0.04 belongs to 7.7.
    assert round(narrow["interval"]["restart_after"], 1) == 7.7


@pytest.mark.parametrize(("disk", "restart"), [("scsi", 14), ("raid", 6.5)])
def test_bobbios_redo_log_has_only_figures_so_independent_solvers_stand_in(disk, restart):
    for reaction in (10, 20):
        case = reference("degradation")[f"redo log {restart}/{reaction}"]
        agrees_with_its_reference(solved(f"bobbio-redo-{disk}")[restart + reaction,], case)


def test_dohi_has_no_table_so_independent_solvers_stand_in():
    for rate, name in ((0.001, "finite optimum"), (0.01, "heavy discount")):
        agrees_with_its_reference(solved("dohi-discounted")[rate,], reference("discounted")[name])


def expansion_error(interval):
    """Erratum: Zheng's phase-type expansion is this much too low, most at short checkpoint intervals."""
    return 0.00035 if interval >= 5 else 0.0027  # The first is 0.0003 to one digit.


@pytest.mark.parametrize("table", [6, 7])
def test_zheng_prints_these_availabilities_within_the_error_of_its_expansion(table):
    cases = solved(f"zheng-table-{table}")
    assert len(cases) == 50
    for (interval, trigger), policies in cases.items():
        printed = reference("checkpoint")[f"table {table}, interval {interval}, trigger {trigger}"]["paper"]
        assert -1e-4 < policies["checkpoint"]["availability"] - float(printed) < expansion_error(interval)


def test_zheng_prints_these_best_triggers():
    triggers = [12.3, 11.5, 11.3, 11.2, 11.0, 10.9, 11.3, 11.4, 11.0, 10.5]
    best = [0.85230, 0.88283, 0.89339, 0.89878, 0.90196, 0.90428, 0.90572, 0.90668, 0.90753, 0.90842]
    for (interval,), policies in solved("zheng-table-8").items():
        plan = policies["checkpoint"]
        assert plan["restart_after"] == pytest.approx(
            triggers[interval - 1], abs=0.7 if interval == 1 else 0.25
        )
        assert -1e-4 < plan["availability"] - best[interval - 1] < expansion_error(interval)


def test_garg_prints_these_optima():
    times = {key: policies["time"]["restart_after"] for key, policies in solved("garg-experiment-1").items()}
    assert [times["availability", 0.15], times["availability", 0.35]] == pytest.approx([160, 410], abs=1)
    assert [times["availability", 0.55], times["availability", 0.85]] == [None, None]
    assert times["loss", 0.15] == pytest.approx(85, abs=0.5)


def okamura_erratum(table, policy, model, objective):
    if policy == "IV":
        return "Probability is lost when a job arrives during the wait, so the printed loss is too low."
    if (table, policy, model) == (1, "I", "B"):
        return "The row mixes the arrival rates 6 and 4."
    if (table, policy, model, objective) == (2, "III", "A", "availability"):
        return "The printed loss leaves out the dropped jobs."
    return None


@pytest.mark.parametrize("table", [1, 2, 3])
def test_okamura_prints_these_optima_but_for_its_errata(table):
    """The rows of shape 2. The other shapes are held to independent solvers, with the models' tests."""
    narrowed = '[2.0], mean = 240 }\npolicy = ["time", "time_idle", "count"]'
    cases, compared = solved(f"okamura-table-{table}", "[1.5, 2.0, 2.5], mean = 240 }", narrowed), 0
    for name, case in reference("queue").items():
        if not (cell := re.fullmatch(rf"table {table} (\w+)-([AB]) shape 2.0 (\w+)", name)):
            continue
        policy, model, objective = cell.groups()
        availability, loss, _ = map(float, case["paper"].split()[:3])
        if okamura_erratum(table, policy, model, objective):
            continue
        ours = cases[model == "A", 2.0, POLICIES[policy], objective][POLICIES[policy]]
        compared += 1
        # Its optima lie on flat tops, so the measure that was optimised is held more tightly than the time.
        assert ours["restart_after"] == pytest.approx(case["model"]["restart_after"], rel=0.015), name
        if objective == "loss":
            assert ours["loss_probability"] == pytest.approx(loss, rel=0.005), name
        else:
            assert ours["availability"] == pytest.approx(availability, abs=6e-5), name
    assert compared >= 10
