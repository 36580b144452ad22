"""What is in deploy/, read as the programs that it is meant for read it."""

import json
import re
from collections import defaultdict
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
UNIT = DEPLOY / "systemd/rejuvenation-advisor.service"


def documents(name):
    return list(yaml.safe_load_all((DEPLOY / name).read_text()))


def unit_settings():
    """Every value given for each key."""
    settings = defaultdict(list)
    for key, value in re.findall(r"^(\w+)=(.*)$", UNIT.read_text(), re.MULTILINE):
        settings[key].append(value)
    return settings


def alerts_in(rules):
    return [alert for group in rules["groups"] for alert in group["rules"]]


def dashboard():
    return json.loads((DEPLOY / "grafana/dashboard.json").read_text())


def panel_queries():
    """Each query by its panel's title and its own name."""
    panels = dashboard()["panels"]
    return {(panel["title"], query["refId"]): query for panel in panels for query in panel.get("targets", ())}
