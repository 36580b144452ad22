"""What is in deploy/, read as the programs that it is meant for read it."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import yaml

from tests.support.programs import require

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


def filled_in(text, chosen, range_seconds=3600):
    """A query of the dashboard, with the `chosen` values of its variables."""
    text = re.sub(r"\$\{(\w+):raw\}", lambda found: chosen[found[1]], text)
    return text.replace("$__range", f"{range_seconds}s")


def promtool(*arguments):
    done = subprocess.run([require("promtool"), *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
