"""A real leak, through the daemon and Prometheus, to Alertmanager and to every panel of the dashboard."""

import json
import re
import time
from types import SimpleNamespace

import pytest

from advisor.output.metrics import catalogue as m
from tests.support import children, servers
from tests.support.daemon import daemon
from tests.support.deployment import alerts_in, dashboard, documents, filled_in, panel_queries
from tests.support.programs import eventually
from tests.support.sizes import MIB

pytestmark = pytest.mark.slow

WEB = 'web{path="C:\\it\'s"}'
TARGETS = f"""
[targets.{json.dumps(WEB)}]
pidfile = "web.pid"
warm_up = 0
[targets.idle]
pidfile = "idle.pid"
warm_up = 0
"""
TABLE, FORECAST = "Targets, the most urgent first", "Forecast for $index, as a share of its limit"
OTHER_MODELS = {"Ages with", "Growth a request", "Service under each policy", "restart level"}
OTHER_MODELS |= {"Model", "Fitted parameters", "Cost of each policy"}
"""Panels and queries that this leak does not fill. test_dashboard.py evaluates them."""
PAST, FUTURE = 120, 900
SETTLED = 2
"""Instant queries all ask about this many seconds ago, so that they see the same scrape."""


def prometheus_config(folder, advisor, alertmanager):
    """The scrape config and rules as shipped, but for the address and the hold times."""
    (config,), (rules,) = documents("prometheus/scrape.yml"), documents("prometheus/alerts.yml")
    for alert in alerts_in(rules):
        alert["for"] = "3s"
    folder.mkdir()
    (folder / config["rule_files"][0]).write_text(json.dumps(rules))
    config["scrape_configs"][0]["static_configs"][0]["targets"] = [advisor.address]
    receiver = {"static_configs": [{"targets": [alertmanager.url.removeprefix("http://")]}]}
    return config | {"alerting": {"alertmanagers": [receiver]}}


def panels(prometheus, chosen, only=None):
    """Each query's series, as (labels, points). Like the dashboard's, the range ends in the future."""
    now, results = int(time.time()), {}
    for key, query in panel_queries().items():
        if only not in (None, key[0]):
            continue
        expression = filled_in(query["expr"], chosen, PAST + FUTURE)
        if query["instant"]:
            found = prometheus.query(expression, time=now - SETTLED)
            results[key] = [(labels, [(now, value)]) for labels, value in found]
        else:
            span = {"start": now - PAST, "end": now + FUTURE, "step": 1}
            found = prometheus.get("/api/v1/query_range", query=expression, **span)["data"]["result"]
            results[key] = [(one["metric"], [(t, float(v)) for t, v in one["values"]]) for one in found]
    return results


def choices(prometheus, chosen):
    offered = {}
    for variable in dashboard()["templating"]["list"]:
        if asked := re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]):
            match = {"match[]": filled_in(asked[1], chosen)}
            offered[variable["name"]] = prometheus.get(f"/api/v1/label/{asked[2]}/values", **match)["data"]
    return offered


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder, seen = tmp_path_factory.mktemp("leak"), SimpleNamespace()
    with (
        children.idle(20 * MIB, pidfile=folder / "idle.pid"),
        children.leaking(rate=1 * MIB, room=400 * MIB, pidfile=folder / "web.pid") as web,
        daemon(folder, TARGETS) as advisor,
        servers.alertmanager(folder / "alertmanager") as alertmanager,
        servers.prometheus(
            folder / "prometheus", config=prometheus_config(folder / "prometheus", advisor, alertmanager)
        ) as prometheus,
    ):

        def alerts():
            found = alertmanager.get("/api/v2/alerts")
            return [alert for alert in found if alert["labels"]["alertname"] == "RejuvenationRestartDueSoon"]

        def read_forecast():
            """Repeated if a round of advice comes between its few queries."""
            before = prometheus.query(f"{m.CRASH_TIME}")
            seen.forecast, seen.crash = panels(prometheus, seen.chosen, FORECAST), before
            return before and before == prometheus.query(f"{m.CRASH_TIME}")

        def settled(expression):
            return prometheus.query(expression, time=time.time() - SETTLED - 1)

        seen.chosen = {"target": WEB, "instance": advisor.address, "index": "address_space"}
        seen.alerts = eventually(alerts, 180)
        eventually(lambda: settled(f'{m.VERDICT}{{target="idle",index="memory",verdict="stable"}} > 0'))
        eventually(read_forecast)
        seen.panels = panels(prometheus, seen.chosen) | seen.forecast
        seen.choices = choices(prometheus, seen.chosen)
        web.terminate()
        eventually(lambda: not alerts() and not settled(f"{m.RECOMMENDED}"))
        seen.after_the_end = panels(prometheus, seen.chosen)
        seen.ever_fired = prometheus.query('last_over_time(ALERTS{alertstate="firing",target="idle"}[1h])')
        seen.rules = alerts_in(prometheus.get("/api/v1/rules")["data"])
    return seen


def column(results, name):
    return {labels["target"]: points[-1][1] for labels, points in results[TABLE, name]}


def test_alertmanager_hears_of_the_leak_and_never_of_the_idle_process(seen):
    (alert,) = seen.alerts
    assert alert["labels"]["target"] == WEB
    assert alert["annotations"]["summary"].startswith(f"{WEB} is aging: restart it ")
    assert seen.ever_fired == []
    assert {rule["health"] for rule in seen.rules} == {"ok"}


@pytest.mark.parametrize("key", [key for key in panel_queries() if not {*key} & OTHER_MODELS], ids=" / ".join)
def test_every_query_of_the_dashboard_has_an_answer(seen, key):
    assert seen.panels[key]


def test_variables_offer_what_is_watched(seen):
    assert seen.choices == {
        "target": ["idle", WEB],
        "instance": [seen.chosen["instance"]],
        "index": ["address_space", "descriptors", "memory", "threads"],
    }


def test_table_has_the_leak_first(seen):
    order = column(seen.panels, "Order")
    assert sorted(order, key=order.get) == [WEB, "idle"]
    assert column(seen.panels, "Verdict") == {WEB: 2, "idle": 0}
    assert column(seen.panels, "Restart") == {WEB: pytest.approx(1000 * order[WEB])}
    assert seen.panels["Aging", "Aging"][0][1][0][1] == 1


@pytest.mark.parametrize("bound", ["earliest", "median"])
def test_forecast_runs_from_the_present_usage_to_the_limit_at_the_exported_time(seen, bound):
    (crash,) = (
        at for labels, at in seen.crash if (labels["index"], labels["bound"]) == ("address_space", bound)
    )
    ((_, path),), ((_, used),) = seen.panels[FORECAST, bound], seen.panels[FORECAST, "used"]
    assert path[0][1] == pytest.approx(used[-1][1], abs=0.03)
    assert path[-1] == (pytest.approx(crash, abs=1), pytest.approx(1, abs=0.03))


def test_forecast_goes_with_the_life_that_it_was_for(seen):
    assert seen.after_the_end[FORECAST, "used"]
    assert not seen.after_the_end[FORECAST, "median"]
    assert not seen.after_the_end["Restart", "Restart"]
