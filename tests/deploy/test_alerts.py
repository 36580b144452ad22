import re
import shutil
from pathlib import Path
from typing import get_args

import pytest
import yaml

from advisor.core.advice import Caution
from advisor.output.metrics.catalogue import CATALOGUE
from advisor.store.records import Result
from tests.support.deployment import DEPLOY, ROOT, alerts_in, documents, panel_queries, promtool

ALERTS = {alert["alert"]: alert for alert in alerts_in(*documents("prometheus/alerts.yml"))}
CASES = Path(__file__).with_name("alerts.test.yml")


def test_scrape_config_loads_with_the_rules_beside_it(tmp_path):
    shutil.copy(DEPLOY / "prometheus/scrape.yml", tmp_path)
    shutil.copy(DEPLOY / "prometheus/alerts.yml", tmp_path / "rejuvenation-alerts.yml")
    assert f"{len(ALERTS)} rules found" in promtool(
        "check", "config", "--lint-fatal", tmp_path / "scrape.yml"
    )


@pytest.mark.slow
def test_rules_fire_when_they_should_and_only_then():
    assert "SUCCESS" in promtool("test", "rules", CASES)


@pytest.mark.parametrize("name", ALERTS)
def test_alert_has_a_hold_time_a_runbook_section_and_cases_both_ways(name):
    assert ALERTS[name]["for"]
    page, _, anchor = ALERTS[name]["annotations"]["runbook"].partition("#")
    assert anchor == name.lower()
    assert f"\n### {name}\n" in (ROOT / page).read_text()
    checks = [
        check for case in yaml.safe_load(CASES.read_text())["tests"] for check in case["alert_rule_test"]
    ]
    assert {bool(check.get("exp_alerts")) for check in checks if check["alertname"] == name} == {False, True}


def test_rules_and_panels_ask_only_for_what_is_exported():
    labels_of = {metric.name: {*metric.labels, "instance", "fleet"} for metric in CATALOGUE}
    for query in (*ALERTS.values(), *panel_queries().values()):
        expression = re.sub("`[^`]*`", '""', query["expr"])
        for name, matchers in re.findall(r"(rejuvenation_\w+)(?:\{(.*?)\})?", expression):
            assert set(re.findall(r"(\w+)=", matchers)) <= labels_of[name], expression
        for label, known in (("caution", Caution), ("result", Result)):
            for words in re.findall(rf'{label}=~?"(.*?)"', expression):
                assert set(words.split("|")) <= set(get_args(known))
