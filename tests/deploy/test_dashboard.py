"""What the dashboard's tiles say in each state of a target, as evaluated by promtool."""

import json
import subprocess
import sys

import pytest

from advisor.core.advice import Advice
from advisor.core.fit import NEVER, Expected, Fit
from advisor.core.snapshot import AGE, IndexStatus, Snapshot, TargetStatus
from advisor.output.metrics import catalogue as m
from advisor.output.metrics.exporter import render
from tests.support.deployment import DEPLOY, dashboard, filled_in, panel_queries, promtool

CHOSEN = {"target": "web", "instance": "advisor-0", "index": "memory"}
TILES = {panel["title"]: panel for panel in dashboard()["panels"] if panel["type"] == "stat"}


def exported(verdict, *, stale=0, restart=None, instance="advisor-0"):
    target = f'target="web",instance="{instance}"'
    series = {f"{m.DUE}{{{target}}}": 0, f"{m.STALE}{{{target}}}": stale}
    for each in ("aging", "stable", "learning") if verdict else ():
        series[f'{m.VERDICT}{{{target},index="memory",verdict="{each}"}}'] = int(each == verdict)
    if restart:
        series[f'{m.RECOMMENDED}{{{target},policy="risk"}}'] = restart
    return series


def evaluated(folder, series, checks):
    given = [{"series": name, "values": str(value)} for name, value in series.items()]
    case = {"interval": "1m", "input_series": given, "promql_expr_test": checks}
    (folder / "cases.yml").write_text(json.dumps({"tests": [case]}))
    return promtool("test", "rules", folder / "cases.yml")


def samples_shown_as(title, shown):
    """The result of the tile's query for which Grafana shows these words, or this number."""
    style = TILES[title]["fieldConfig"]["defaults"]
    if shown == style["noValue"]:
        return []
    options = [option for mapping in style.get("mappings", ()) for option in mapping["options"].items()]
    value = {option["text"]: int(value) for value, option in options}.get(shown, shown)
    return [{"labels": "{}", "value": value}]


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        (
            exported("stable"),
            {"Restart": "Not needed", "Likely crash": "None in sight", "Crashes recorded": 0, "Due now": 0},
        ),
        (exported("aging", restart=7200), {"Restart": 7_200_000, "Aging": 1}),
        (exported("learning"), {"Restart": "Learning", "Likely crash": "Learning"}),
        (exported("stable", stale=1), {"Restart": "Stale advice", "Likely crash": "Stale advice"}),
        (exported(None), {"Restart": "No data", "Likely crash": "No data"}),
        (exported("stable", instance="elsewhere"), {"Restart": "No data", "Crashes recorded": "No data"}),
        ({}, dict.fromkeys(TILES, "No data")),
    ],
    ids=["stable", "aging", "learning", "stale", "target down", "advisor moved", "advisor not scraped"],
)
def test_tiles_give_the_all_clear_only_on_fresh_advice(tmp_path, series, expected):
    checks = [
        {
            "expr": filled_in(TILES[title]["targets"][0]["expr"], CHOSEN),
            "exp_samples": samples_shown_as(title, shown),
        }
        for title, shown in expected.items()
    ]
    assert "SUCCESS" in evaluated(tmp_path, series, checks)


def test_the_fitted_model_and_each_policy_are_shown_beside_never(tmp_path):
    fit = Fit("weibull", {"shape": 2.5}, favoured_clock="work", growth_per_request=12)
    figures = {
        "crash_probability": 0.25,
        "loss_probability": 0.125,
        "response_seconds": 2,
        "availability": 0.75,
    }
    expected = [
        Expected(policy="interval", restart_after_seconds=600, cost_per_second=1, **figures),
        Expected(policy=NEVER, cost_per_second=2, availability=0.5),
    ]
    advice = Advice(verdict="aging", reason="", level=1, limit=9, growth_per_second=0, restart_level=8)
    index = IndexStatus(AGE, advice=advice, fit=fit, expected=expected)
    target = TargetStatus(name="web", indices=[index], labels={"instance": "advisor-0"})
    lines = render(Snapshot(now=0, targets=[target])).decode().splitlines()
    series = dict(line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    interval, never = 'policy="interval"', 'policy="never"'
    shown = {
        "Model": {'model="weibull"': 1},
        "Clock": {'clock="work"': 1},
        "Estimate": {'parameter="shape"': 2.5},
        "Growth a request": {"": 12},
        "restart level": {"": 8},
        "Restart at age": {interval: 600},
        "Lives that crash": {interval: 0.25},
        "Cost a day": {interval: 86400, never: 172800},
        "Availability": {interval: 0.75, never: 0.5},
        "Requests lost": {interval: 0.125},
        "Response time": {interval: 2},
    }
    queries = {name: query["expr"] for (_, name), query in panel_queries().items()}
    checks = [
        {
            "expr": filled_in(queries[name], CHOSEN | {"index": AGE}),
            "exp_samples": [{"labels": f"{{{labels}}}", "value": value} for labels, value in samples.items()],
        }
        for name, samples in shown.items()
    ]
    assert "SUCCESS" in evaluated(tmp_path, series, checks)


def test_each_variable_and_panel_has_an_id_of_its_own():
    for parts in (dashboard()["templating"]["list"], dashboard()["panels"]):
        assert len({part["id"] for part in parts}) == len(parts) > 1


@pytest.mark.slow
def test_dashboard_is_what_its_source_builds():
    built = subprocess.run([sys.executable, DEPLOY / "grafana/dashboard.py"], capture_output=True, check=True)
    assert json.loads(built.stdout) == dashboard()
