"""The `trace` stands at 1,000 MiB and grows 100 a day, so it reaches 2,000 MiB in ten days."""

import dataclasses
import gzip
import json
import os
import pty
import re
import subprocess
import time
from datetime import UTC, datetime

import numpy as np
import pytest

import advisor
from tests.support import children, programs, servers

MIB, DAY = 2**20, 86_400
LIMIT = ("--limit", "2000MiB")


def test_json_is_the_python_call_with_target_samples_and_last_value(advise, trace):
    path = trace()
    times, values = np.loadtxt(path, delimiter=",", skiprows=1).T
    (found,) = json.loads(advise(path, *LIMIT, "--json", "--risk", "1%").stdout)
    called = dataclasses.asdict(advisor.advise(times, values, limit=2000 * MIB, risk=0.01))
    del called["reason"]  # The command knows the unit.
    assert {key: found[key] for key in called} == called
    assert (found["target"], found["samples"], found["last_value"]) == ("web", 1009, values[-1])
    assert found["crash_in_seconds"] == pytest.approx(10 * DAY, rel=0.1)


def test_the_most_urgent_comes_first_and_reads_as_a_colleague_would_say_it(advise, trace):
    first, restart, alone, last = advise(trace("db", leak=0), trace(), *LIMIT).stdout.splitlines()
    assert re.fullmatch(r"web  aging   [\d.,]+ MiB of 1.95 GiB, growing [\d.]+ MiB a day", first)
    assert re.fullmatch(r" +Restart by .* \(in \d d.*\) to keep the crash risk under 5%\.", restart)
    assert re.fullmatch(r" +Left alone it reaches the limit in about [\d.]+ days \(90%: .* to .*\)\.", alone)
    assert last.startswith("db   stable")


def test_without_a_limit_it_gives_verdict_and_growth(advise, trace):
    (found,) = json.loads(advise(trace(), "--json").stdout)
    assert (found["verdict"], found["limit"], found["restart_in_seconds"]) == ("aging", None, None)
    assert found["growth_per_second"] == pytest.approx(100 * MIB / DAY, rel=0.05)


def test_an_old_file_is_spoken_of_from_its_last_sample(advise, trace):
    said = advise(trace(ago=400 * DAY), *LIMIT).stdout
    assert "of the last sample" in said
    assert "The last sample is from" in said


@pytest.mark.slow
def test_a_gzipped_pipe_gives_only_json_on_standard_output(trace):
    content = trace().read_bytes() + b"oops,1\n"
    done = programs.advisor("advise", "--json", input=gzip.compress(content), text=False)
    assert json.loads(done.stdout)[0]["samples"] == 1009
    assert (done.returncode, b"standard input: line 1011" in done.stderr) == (0, True)


@pytest.mark.slow
def test_bad_input_is_status_2_and_one_line(tmp_path):
    done = programs.advisor("advise", tmp_path / "none.csv", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == f"{tmp_path}/none.csv: No such file or directory.\n"


def test_one_limit_goes_to_the_columns_that_it_fits(advise):
    content = "time,rss_MiB,cpu_percent,free_MiB\n1,5,1,9\n2,6,1,8\n"
    found = json.loads(advise("--limit", "1GiB", "--json", input=content).stdout)
    assert {one["target"]: one["limit"] for one in found} == {
        "rss_MiB": 2**30,
        "cpu_percent": None,
        "free_MiB": None,
    }


@pytest.mark.parametrize(
    ("content", "limit", "way_out"),
    [
        ("time,rss\n1,500\n2,600\n", "2GiB", "--unit MiB"),
        ("time,rss_MiB\n1,500\n2,600\n", "2048", "2048MiB"),
        ("time,used (%)\n1,50\n2,60\n", "2GiB", "in percent"),
    ],
)
def test_a_limit_in_another_unit_is_refused(advise, content, limit, way_out):
    with pytest.raises(ValueError, match=way_out):
        advise("--limit", limit, input=content)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--pid 1", "one source"),
        ("--for 1m", "--for needs --pid"),
        ("--query up", "--query needs --prometheus"),
        ("--setting cron --json", "Leave out --json"),
        ("--setting gunicorn --limit 2GiB", "--request-rate"),
        ("--warn-within 1d", "need --check"),
        ("--html {}", "would overwrite"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(advise, trace, flags, cause):
    path = trace()
    with pytest.raises(ValueError, match=cause):
        advise(path, *flags.format(path).split())


def test_a_window_brings_the_restart_forward_into_its_last_safe_opening(advise, trace):
    (found,) = json.loads(advise(trace(), *LIMIT, "--json", "--window", "Sun 02:00-03:00 UTC").stdout)
    when = datetime.fromtimestamp(found["as_of"] + found["restart_in_seconds"], UTC)
    assert f"{when:%a %H}" == "Sun 02"
    assert 0 <= found["deadline_in_seconds"] - found["restart_in_seconds"] < 7 * DAY


def test_it_says_outright_when_no_window_is_soon_enough(advise, trace):
    window = time.strftime("%a 02:00-03:00 UTC", time.gmtime(time.time() + 4 * DAY))
    assert "cannot wait" in advise(trace(), "--limit", "1100MiB", "--window", window).stdout


def test_html_is_written_beside_the_text(advise, trace, tmp_path):
    assert "aging" in advise(trace("<b>web"), *LIMIT, "--html", tmp_path / "page.html").stdout
    page = (tmp_path / "page.html").read_text()
    assert "&lt;b&gt;web" in page
    assert "<b>web" not in page


def on_a_terminal(*words, **environment):
    screen, terminal = pty.openpty()
    env = os.environ | {"TERM": "xterm", "NO_COLOR": "", "PYTHONIOENCODING": "utf-8"} | environment
    shown = b""
    with subprocess.Popen([*programs.ADVISOR, *map(str, words)], stdout=terminal, stderr=terminal, env=env):
        os.close(terminal)
        with open(screen, "rb", buffering=0) as output, pytest.raises(OSError):  # noqa: PTH123
            while True:
                shown += output.read(4096)
    return shown.decode()


@pytest.mark.slow
def test_only_a_terminal_gets_a_sparkline_and_no_color_is_respected(advise, trace):
    colour = re.compile(r"\x1b\[[\d;]*3\dm")
    shown, sober = on_a_terminal("advise", trace()), on_a_terminal("advise", trace(), NO_COLOR="1")
    assert colour.search(shown)
    assert not colour.search(sober)
    assert re.search("▁.*▄.*█", sober)
    assert advise(trace()).stdout.isascii()


def test_escape_codes_in_a_name_are_shown_and_not_obeyed(advise):
    content = '[{"metric": {"__name__": "a\\u001b]0;b\\u0007"}, "values": [[1, "1"], [2, "2"]]}]'
    assert advise(input=content).stdout.startswith(r"a\x1b]0;b\x07")


@pytest.mark.slow
def test_a_real_leak_is_measured_through_its_pid(advise):
    with children.leaking(rate=2 * MIB, room=None) as child:
        found = json.loads(advise("--pid", child.pid, "--for", "12s", "--limit", "1GiB", "--json").stdout)
    memory, *others = found
    assert (memory["index"], memory["verdict"], memory["limit"]) == ("memory", "aging", 2**30)
    assert memory["growth_per_second"] == pytest.approx(2 * MIB, rel=0.5)
    assert {one["index"] for one in others} >= {"descriptors", "threads"}


@pytest.mark.slow
def test_watching_shows_progress_and_refuses_a_pid_that_is_gone():
    with children.idle() as child:
        assert re.search(r"Watching .*\d+%", on_a_terminal("advise", "--pid", child.pid, "--for", "1s"))
    assert programs.advisor("advise", "--pid", child.pid).returncode == 2


@pytest.mark.slow
def test_a_process_that_ends_cuts_the_watch_short(advise):
    with children.crashing(after=5) as child:
        done = advise("--pid", child.pid, "--for", "1h", "--column", "memory", "--json")
    assert "ended after" in done.stderr
    assert json.loads(done.stdout)[0]["last_value"] > 0


@pytest.mark.slow
def test_prometheus_and_its_saved_reply_and_the_alert_agree(advise, trace, tmp_path):
    name = "process_resident_memory_bytes"
    history = [
        (name, {"job": job}, *np.loadtxt(trace(job, leak), delimiter=",", skiprows=1).T)
        for job, leak in (("db", 0), ("web", 100))
    ]
    with servers.prometheus(tmp_path / "server", history=history) as server:
        source = ("--prometheus", server.url, "--query", name, *LIMIT)
        live = json.loads(advise(*source, "--json").stdout)
        end = history[0][2][-1] + 60
        reply = server.get("/api/v1/query_range", query=name, start=end - 7 * DAY, end=end, step=600)
        rule = advise(*source, "--setting", "prometheus").stdout
        watched, level = json.loads(re.search("expr: (.*)", rule)[1]).split(" > ")
        ((labels, _),) = server.query(watched, time=end)
    saved = json.loads(advise(*LIMIT, "--json", input=json.dumps(reply)).stdout)
    for found in (live, saved):
        assert [(one["labels"]["job"], one["verdict"]) for one in found] == [
            ("web", "aging"),
            ("db", "stable"),
        ]
        assert found[0]["crash_in_seconds"] == pytest.approx(10 * DAY, rel=0.1)
    assert labels["job"] == "web"
    assert 1000 * MIB < float(level) < 2000 * MIB
