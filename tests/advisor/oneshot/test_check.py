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
