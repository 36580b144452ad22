"""Each setting is handed to the tool that takes it."""

import json
import re
import subprocess
import sys
import sysconfig

import pytest

from tests.support.programs import require, running

pytestmark = pytest.mark.slow

MIB, DAY = 2**20, 86_400
LIMIT = ("--limit", "2000MiB")
AWKWARD = 'we"b $(x) {{y}} %'


def tool(program, *words):
    command = [require(program, sysconfig.get_path("scripts")), *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def files(trace):
    return trace(AWKWARD), trace("db", leak=0)


@pytest.fixture
def advice(advise, files):
    found = json.loads(advise(*files, *LIMIT, "--json").stdout)[0]
    return found | {"life": found["age_seconds"] + found["restart_in_seconds"]}


@pytest.fixture
def setting(advise, files, tmp_path):
    def setting(name, file, *flags, frame="{}"):
        path = tmp_path / file
        path.write_text(frame.replace("{}", advise(*files, *LIMIT, "--setting", name, *flags).stdout))
        path.chmod(0o600)
        return path

    return setting


def test_systemd_takes_the_whole_safe_life(setting, advice):
    unit = setting("systemd", "web.service", frame="[Service]\nExecStart=/bin/true\n{}")
    assert unit.name not in tool("systemd-analyze", "verify", unit)
    span = re.search("RuntimeMaxSec=(.*)", unit.read_text())[1]
    seconds = int(re.search(r"s: (\d+)", tool("systemd-analyze", "timespan", span))[1]) / 1e6
    assert advice["life"] - 3600 <= seconds <= advice["life"] < 17 * DAY


def test_gunicorn_stays_within_the_safe_life_with_its_jitter(setting, advice):
    config = setting("gunicorn", "gunicorn.conf.py", "--request-rate", "120/min")
    printed = tool("gunicorn", "--print-config", "-c", config, "wsgiref.simple_server:demo_app")
    requests, jitter = map(int, re.findall(r"max_requests\w* += (\d+)", printed))
    assert (requests + jitter, jitter > 0) == (int(2 * advice["life"]), True)


def test_pm2_gets_an_entry_that_node_loads(setting, advice):
    config = setting("pm2", "ecosystem.config.js", frame="console.log({\n{}}.max_memory_restart)")
    assert tool("node", config) == f"{int(advice['restart_level'] / MIB)}M\n"


def test_monit_accepts_the_rule(setting, advice):
    rule = setting("monit", "monitrc")
    assert "syntax OK" in tool("monit", "-t", "-c", rule)
    assert f"if total memory > {int(advice['restart_level'] / MIB)} MB then restart" in rule.read_text()


def test_promtool_sees_the_alert_fire_above_the_level_only(setting, advice, tmp_path):
    rules = setting("prometheus", "rules.yml", "--metric", "rss", "--service", "web")
    level = round(advice["restart_level"] - 300 * advice["growth_per_second"])
    query = 'count(ALERTS{alertstate="firing", service="web"}) or vector(0)'
    checks = [
        {"expr": query, "eval_time": at, "exp_samples": [{"labels": "{}", "value": firing}]}
        for at, firing in (("19m", 0), ("39m", 1))
    ]
    series = [{"series": "rss", "values": f"{level - 9}x19 {level + 9}x19"}]
    tests = [{"interval": "1m", "input_series": series, "promql_expr_test": checks}]
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": [str(rules)], "tests": tests}))
    assert "SUCCESS" in tool("promtool", "test", "rules", tmp_path / "test.yml")
    assert "1 rules found" in tool("promtool", "check", "rules", setting("prometheus", "awkward.yml"))


def test_cron_runs_in_the_window_and_names_a_harmless_service(setting):
    lines = setting("cron", "crontab", "--window", "Sat 03:30-05:00").read_text().splitlines()
    assert [line for line in lines if line and line[0] != "#"] == ["30 3 * * 6 systemctl restart we-b-x-y"]


def test_a_stable_service_gets_a_comment_and_no_setting(advise, trace):
    said = advise(trace("db", leak=0), *LIMIT, "--setting", "systemd").stdout
    assert re.fullmatch(r"# db: stable, so no setting\..*\n", said)


@pytest.mark.parametrize(("tool_name", "line"), [("gunicorn", "max_requests ="), ("monit", "check process")])
def test_a_service_with_two_aging_series_gets_the_tighter_setting_alone(advise, trace, tool_name, line):
    flags = (*LIMIT, "--service", "web", "--setting", tool_name, "--request-rate", "2/s")
    slow, fast = trace("slow", leak=50), trace("fast", leak=200)
    both = advise(slow, fast, *flags).stdout
    assert both.count(line) == 1
    assert both == advise(fast, *flags).stdout


@pytest.mark.parametrize(
    ("name", "service"), [("内存 (MiB)", "内存"), ("सेवा", "सेवा"), ("café; rm", "café-rm")]
)
def test_a_name_keeps_its_letters_in_any_script(advise, trace, name, service):
    assert advise(trace(name), *LIMIT, "--setting", "cron").stdout.endswith(f"systemctl restart {service}\n")


_POOL = """
import mmap, os, time
cache = mmap.mmap(-1, 60 << 20); cache.write(b"x" * (60 << 20))
parent = os.getpid()
for _ in range(4):
    if not os.fork():
        sum(cache[at] for at in range(0, 60 << 20, 4096))
        os.write(1, b"\\n")
        while os.getppid() == parent: time.sleep(0.2)
        os._exit(0)
began, kept = time.monotonic(), []
while time.sleep(0.02) or len(kept) < 2000:
    while len(kept) < 30 * (time.monotonic() - began): kept.append(b"x" * (1 << 17))
"""


def test_the_real_monit_leaves_a_young_forked_pool_alone(advise, tmp_path):
    monit, control = require("monit"), tmp_path / "monitrc"
    with running([sys.executable, "-c", _POOL], stdout=subprocess.PIPE) as pool:
        assert pool.stdout.read(4) == b"\n" * 4
        flags = ("--for", "8s", "--column", "memory", "--limit", "280MiB", "--setting", "monit")
        rule = advise("--pid", pool.pid, *flags).stdout
        (tmp_path / "pool.pid").write_text(str(pool.pid))
        rule = re.sub('pidfile ".*"', f'pidfile "{tmp_path}/pool.pid"', rule)
        rule = re.sub('program = ".*"', 'program = "/bin/true"', rule)
        own = "".join(f"set {name} {tmp_path}/{name}\n" for name in ("pidfile", "idfile", "statefile"))
        control.write_text(f"set daemon 1\n{own}{rule}")
        control.chmod(0o600)
        with running(
            [monit, "-Iv", "-c", control], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as watching:
            judged = next(line for line in map(bytes.decode, watching.stdout) if "total mem amount" in line)
    assert "check succeeded" in judged
    assert float(re.search(r"= ?([\d.]+) MB", judged)[1]) > 280  # The sum of RSS is already past our limit.
