import re

import pytest

DAY = 86_400
_DATUM = r"'[^'=]+'=[-\d.]+(B|s|%)?(;[-\d.]*){0,4}"
"""Performance data, as the Monitoring Plugins guidelines define it."""


@pytest.mark.parametrize(
    ("history", "flags", "status", "word"),
    [
        ({"leak": 0}, "--limit 2000MiB", 0, "OK"),
        ({}, "--limit 2000MiB", 1, "WARNING"),
        ({}, "--limit 2000MiB --warn-within 2d", 0, "OK"),
        ({}, "--limit 2000MiB --critical-within 20d", 2, "CRITICAL"),
        ({}, "--limit 1001MiB", 2, "CRITICAL"),
        ({"ago": DAY}, "--limit 2000MiB --max-age 1h", 3, "UNKNOWN"),
    ],
)
def test_the_status_is_a_monitoring_plugin_s(advise, trace, history, flags, status, word):
    done = advise(trace(**history), "--check", *flags.split())
    assert done.exit_code == status
    assert re.fullmatch(rf"AGING {word} - [^|\n]+ \|( {_DATUM})+\n", done.stdout)


@pytest.mark.parametrize("words", [["none.csv"], ["--limit", "2 gigs"], ["--no-such-flag"]])
def test_a_failure_is_unknown_and_not_critical(advise, words):
    done = advise("--check", *words)
    assert done.exit_code == 3
    assert re.fullmatch(r"AGING UNKNOWN - .+\n", done.stdout)


def test_the_gravest_of_several_series_leads(advise, trace):
    files = trace("a|b", leak=0), trace("slow", leak=30), trace("fa|st")
    done = advise(*files, "--check", "--limit", "1001MiB")
    first, second = done.stdout.splitlines()
    assert first.startswith("AGING CRITICAL - 2 of 3 series need attention. fa/st is aging")
    assert (first.count("|"), second[:13]) == (1, "WARNING: slow")


def test_a_replaced_pod_is_listed_last_and_raises_no_alarm(advise, trace, tmp_path):
    old, new = (trace(*words).read_text().split()[1:] for words in (("old", 100, DAY), ("new", 0)))
    rows = [f"old,{row}" for row in old] + [f"new,{row}" for row in new]
    (export := tmp_path / "pods.csv").write_text("\n".join(["pod,timestamp,value", *rows, ""]))
    assert advise(export, "--check", "--limit", "1001MiB").exit_code == 0
    said = advise(export, "--limit", "1001MiB").stdout
    assert said.startswith("new") and "probably ended" in said and "Restart now" not in said
