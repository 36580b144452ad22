"""`advise` on lives, crash times, request counters and the daemon's store; and `export`."""

import json
import re
import time
from datetime import UTC, datetime

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from advisor.cli.main import cli
from advisor.core.errors import InputError
from advisor.store import Scrape, Store
from collectors.base import Ending, Observation, Reading, Run

HOUR, DAY, MIB = 3600, 86_400, 2**20
TRUTH = stats.weibull_min(3, scale=10 * HOUR)
DURATIONS = np.random.default_rng(1).permutation(TRUTH.ppf((np.arange(60) + 0.5) / 60))


def only(result):
    (row,) = json.loads(result.stdout)
    return row


@pytest.fixture
def lives(tmp_path):
    path = tmp_path / "web.csv"
    path.write_text("duration,failed\n" + "".join(f"{seconds:.0f}s,1\n" for seconds in DURATIONS))
    return path


def crash_times(folder, ago):
    times = time.time() - ago - np.append(np.cumsum(DURATIONS)[::-1], 0)
    path = folder / "crashes.txt"
    path.write_text("".join(f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H:%M:%SZ}\n" for at in times))
    return path


def test_sixty_crashes_give_the_quantile_of_their_distribution(advise, lives):
    row = only(advise(lives, "--json"))
    assert (row["verdict"], row["index"]) == ("aging", "age")
    assert TRUTH.cdf(row["restart_in_seconds"]) == pytest.approx(0.045, abs=0.015)


@pytest.mark.parametrize(("ago", "age"), [(HOUR, HOUR), (200 * DAY, 0)])
def test_the_present_life_began_at_the_last_crash_unless_the_list_is_old(advise, tmp_path, ago, age):
    row = only(advise(crash_times(tmp_path, ago), "--json"))
    assert (row["verdict"], row["age_seconds"]) == ("aging", pytest.approx(age, abs=120))


def test_an_age_from_lives_ends_as_a_timer(advise, lives):
    hours, minutes = re.search(
        r"RuntimeMaxSec=(\d+)h (\d+)min", advise(lives, "--setting", "systemd").stdout
    ).groups()
    assert int(hours) * HOUR + int(minutes) * 60 == pytest.approx(TRUTH.ppf(0.05), rel=0.12)


def test_lives_that_end_at_a_count_of_requests_give_that_count_to_gunicorn(advise, tmp_path):
    rates = np.random.default_rng(2).uniform(1, 9, DURATIONS.size)
    rows = "".join(f"{work / rate:.0f}s,1,{work:.0f}\n" for work, rate in zip(DURATIONS, rates, strict=True))
    (path := tmp_path / "web.csv").write_text(f"duration,failed,requests\n{rows}")
    assert only(advise(path, "--json"))["fit"]["favoured_clock"] == "work"
    said = advise(path, "--clock", "work", "--setting", "gunicorn").stdout
    total = sum(map(int, re.findall(r"^max_requests\w* = (\d+)", said, re.MULTILINE)))
    assert total == pytest.approx(TRUTH.ppf(0.05), rel=0.12)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--policy", "threshold"), "goes by samples of an index"),
        (("--clock", "work"), "need the requests served"),
        (("--policy", "checkpoint"), "needs --checkpoint-every"),
        (("--policy", "risk", "--workers", "4"), "applies only under --policy time"),
    ],
)
def test_a_policy_that_the_data_or_the_flags_do_not_support_is_refused(advise, lives, flags, message):
    with pytest.raises(InputError, match=message):
        advise(lives, *flags)


@pytest.fixture
def counters(tmp_path):
    """50 requests a second to a server whose rate falls from 200 to that in 6 days."""
    ages = np.arange(300, 4 * DAY, 300)
    served = np.random.default_rng(1).poisson(50 * 300, ages.size)
    each = 0.005 / (1 - ages / (8 * DAY))
    path = tmp_path / "api.csv"
    columns = [1.8e9 - 300 * DAY + ages, np.cumsum(served), np.cumsum(served * each), 1000 * each, served]
    header = "timestamp,requests,busy_seconds,latency_ms,per_step"
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header=header, comments="")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("flags", [("--policy", "count"), ("--latency", "latency_ms")])
def test_counters_end_as_max_requests_shortly_before_saturation(advise, counters, flags):
    said = advise(counters, *flags, "--setting", "gunicorn").stdout
    total = sum(map(int, re.findall(r"^max_requests\w* = (\d+)", said, re.MULTILINE)))
    assert 0.7 * 50 * 6 * DAY < total < 50 * 6 * DAY


def test_a_leak_that_follows_the_requests_is_told_for_each_request(advise, tmp_path):
    ages, random = np.arange(300, 4 * DAY, 300), np.random.default_rng(3)
    served = np.cumsum(random.poisson(200 * (1.1 + np.sin(2 * np.pi * ages / DAY))))
    rss = 300 * MIB + 12 * 1024 * served + random.normal(0, MIB, ages.size)
    columns, header = [1.7e9 + ages, served, rss], "timestamp,requests,rss_bytes"
    np.savetxt(path := tmp_path / "web.csv", np.column_stack(columns), "%d", ",", header=header, comments="")
    assert "12 KiB a request" in advise(path, "--limit", "8GiB").stdout
    said = advise(path, "--limit", "8GiB", "--setting", "gunicorn").stdout
    total = sum(map(int, re.findall(r"^max_requests\w* = (\d+)", said, re.MULTILINE)))
    assert 0.7 < total / ((8192 - 300) * 1024 / 12) < 1


def test_a_rate_is_not_taken_for_a_counter(advise, counters):
    with pytest.raises(InputError, match="no running total"):
        advise(counters, "--requests", "per_step")


@pytest.fixture
def config(tmp_path):
    """Of a daemon that saw a leak of 100 MiB a day crash at 1000 MiB, and then begin again 4 days ago."""
    path = tmp_path / "advisor.toml"
    path.write_text('database = "a.db"\n[targets."=web"]\npidfile = "web.pid"\nrisk = "1%"\n')
    noise, now, scrapes, endings = np.random.default_rng(1), time.time(), [], ()
    for began, days in ((now - 13 * DAY, 8.9), (now - 4 * DAY, 4)):
        run = Run(str(days), began)
        for age in np.linspace(60, days * DAY, int(48 * days)):
            reading = Reading((100 + 100 * age / DAY + noise.normal(0, 2)) * MIB, "bytes", 1000 * MIB)
            scrapes.append(
                Scrape("=web", began + age, Observation({"memory": reading}, run=run, endings=endings))
            )
        endings = (Ending(run.key, began + days * DAY + 60, "crash"),)
    with Store.open(str(tmp_path / "a.db")) as store:
        store.add(scrapes)
    return path


def export(*words):
    return CliRunner().invoke(cli, ["export", *map(str, words)], catch_exceptions=False).stdout


@pytest.mark.slow
def test_the_store_is_advised_under_its_config_with_the_flags_on_top(advise, config):
    assert "crash risk under 1%" in advise("--config", config, "=web").stdout
    row = only(advise("--config", config, "--limit", "800MiB", "--json"))
    assert row["crash_in_seconds"] == pytest.approx(3 * DAY, rel=0.05)
    with pytest.raises(InputError, match='Did you mean "=web"'):
        advise("--config", config, "web")


@pytest.mark.slow
def test_exported_samples_read_back_to_the_same_advice(advise, config, tmp_path):
    (path := tmp_path / "out.csv").write_text(export("--config", config))
    stored, read = only(advise("--config", config, "--json")), only(advise(path, "--json"))
    assert ",'=web,memory," in path.read_text()
    for key in ("verdict", "limit", "unit", "samples", "last_value"):
        assert read[key] == stored[key]
    assert read["crash_in_seconds"] == pytest.approx(5 * DAY, rel=0.05)


def test_exported_lives_read_back(advise, config, tmp_path):
    (path := tmp_path / "out.csv").write_text(export("--config", config, "--lives"))
    row = only(advise(path, "--json"))
    assert (row["target"], row["samples"], row["verdict"]) == ("=web", 1, "learning")
    assert float(path.read_text().splitlines()[1].split(",")[3]) == pytest.approx(8.9 * DAY + 60)
