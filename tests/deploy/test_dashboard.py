"""What the dashboard's tiles say in each state of a target, as evaluated by promtool."""

import json
import subprocess
import sys

import pytest

from advisor.output.metrics import catalogue as m
from tests.support.deployment import DEPLOY, dashboard, filled_in, promtool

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
    given = [{"series": name, "values": str(value)} for name, value in series.items()]
    case = {"interval": "1m", "input_series": given, "promql_expr_test": checks}
    (tmp_path / "cases.yml").write_text(json.dumps({"tests": [case]}))
    assert "SUCCESS" in promtool("test", "rules", tmp_path / "cases.yml")


def test_each_variable_and_panel_has_an_id_of_its_own():
    for parts in (dashboard()["templating"]["list"], dashboard()["panels"]):
        assert len({part["id"] for part in parts}) == len(parts) > 1


@pytest.mark.slow
def test_dashboard_is_what_its_source_builds():
    built = subprocess.run([sys.executable, DEPLOY / "grafana/dashboard.py"], capture_output=True, check=True)
    assert json.loads(built.stdout) == dashboard()
