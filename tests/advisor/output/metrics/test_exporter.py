import math
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from advisor.core.acting import ActingStatus
from advisor.core.advice import Advice
from advisor.core.fit import Expected, Fit
from advisor.core.snapshot import SERVICE_RATE, FleetStatus, IndexStatus, Plan, Snapshot, TargetStatus
from advisor.output.metrics import catalogue as m
from advisor.output.metrics.exporter import render
from advisor.output.metrics.textfile import Textfile
from collectors.base import Reading
from policies.windows import parse_window
from tests.support.daemon import series_in
from tests.support.programs import require

LEAK = Advice(
    verdict="aging",
    reason="It leaks.",
    level=50,
    limit=200,
    growth_per_second=0.5,
    crash_in_seconds=300,
    crash_earliest_seconds=250,
    crash_latest_seconds=math.inf,
    caution="near_limit",
    restart_level=180,
)


def everything(name="web", labels=None):
    """A snapshot that has a series of every metric."""
    figures = {"restart_after_requests": 9, "availability": 1, "loss_probability": 0, "response_seconds": 2}
    expected = Expected(
        policy="count", restart_after_seconds=5, cost_per_second=1, crash_probability=0, **figures
    )
    fit = Fit("gamma", {"shape": 2}, favoured_clock="work", growth_per_request=3)
    target = TargetStatus(
        name=name,
        labels=labels or {},
        indices=[
            IndexStatus("memory", Reading(50, limit=200), advice=LEAK, as_of=1000, fit=fit),
            IndexStatus(SERVICE_RATE, expected=[expected]),
        ],
        windows=[parse_window("22:00-05:00")],
        plan=Plan(1200, 1250, "risk", "memory"),
        advised=1001,
        started=900,
        sample_seconds=0.001,
        lives={"crash": 2},
        forecasts={"late": 1},
        acting=ActingStatus(held="paused", counts={"done": 3}),
    )
    return Snapshot(now=1002, targets=[target], fleets=[FleetStatus(name, 5, "", target.acting)])


def samples(snapshot):
    families = text_string_to_metric_families(render(snapshot).decode())
    return [sample for family in families for sample in family.samples]


@pytest.mark.slow
def test_the_series_are_those_of_the_catalogue_and_promtool_accepts_them():
    exported = {(sample.name, frozenset(sample.labels)) for sample in samples(everything())}
    assert exported == {(metric.name, frozenset(metric.labels)) for metric in m.CATALOGUE}
    page = render(everything('a"b\\c\n', {"pod": "ü"}), with_process=True)
    done = subprocess.run([require("promtool"), "check", "metrics"], input=page, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_times_are_timestamps_and_one_verdict_is_set():
    page = render(everything()).decode()

    def values(metric, label):
        return {labels[label]: value for labels, value in series_in(page, metric)}

    assert values(m.CRASH_TIME, "bound") == {"earliest": 1250, "median": 1300, "latest": math.inf}
    assert values(m.VERDICT, "verdict") == {"aging": 1, "stable": 0, "learning": 0}
    assert values(m.RECOMMENDED, "policy") == {"risk": 1200}
    assert values(m.USAGE, "index") == {"memory": 0.25}


@pytest.mark.slow
@given(st.text(st.sampled_from('a"\\\n n,{}=#ü'), min_size=1))
def test_any_name_comes_back_from_a_parser_as_it_was(name):
    (due,) = [sample for sample in samples(everything(name, {"pod": name})) if sample.name == m.DUE.name]
    assert due.labels == {"target": name, "pod": name}


def test_an_index_that_cannot_be_read_has_no_level():
    target = TargetStatus(name="web", indices=[IndexStatus("descriptors", problem="Not allowed.")])
    of_index = {s.name: s.value for s in samples(Snapshot(now=0, targets=[target])) if "index" in s.labels}
    assert of_index == {m.COLLECTOR_SUCCESS.name: 0}


def test_the_manual_has_a_row_for_each_metric():
    manual = (Path(__file__).parents[4] / "docs/metrics.md").read_text()
    assert [line for line in manual.splitlines() if line.startswith("| `rejuvenation_")] == [
        f"| `{metric}` | {', '.join(metric.labels)} | {metric.help} |" for metric in m.CATALOGUE
    ]


def test_a_textfile_is_readable_by_all_and_recovers_from_a_missing_folder(tmp_path):
    textfile = Textfile(tmp_path / "later/advisor.prom")
    textfile.write(b"a 1\n")
    assert "No such file" in textfile.error
    textfile.path.parent.mkdir()
    textfile.write(b"a 2\n")
    assert (textfile.error, textfile.path.read_text()) == ("", "a 2\n")
    assert [file.stat().st_mode & 0o777 for file in textfile.path.parent.iterdir()] == [0o644]
