"""Exports and logs as dashboards, spreadsheets and shell loops leave them."""

import json

import pytest

from collectors.saved.errors import FileError
from tests.support import saved
from tests.support.saved import MIB, history, spelled

SAMPLES = history()
TIMES = [at for at, _ in SAMPLES]
SIZES = [size for _, size in SAMPLES]
BYTES = [size * MIB for size in SIZES]


def written(header, row):
    return header + "".join(row(at, size) + "\n" for at, size in SAMPLES)


def headed(name):
    return written('"Time","{}"\n'.format(name.replace('"', '""')), lambda at, size: f"{at},{size}")


@pytest.mark.parametrize(
    ("name", "unit", "factor", "falls"),
    [
        ("node_memory_MemAvailable_bytes", "bytes", 1, True),
        ("node_memory_MemTotal_bytes - node_memory_MemAvailable_bytes", "bytes", 1, False),
        ('node_filesystem_size_bytes{a="b"}-node_filesystem_free_bytes{a="b"}', "bytes", 1, False),
        ("100 * (1 - node_memory_MemAvailable_bytes / node_memory_MemTotal_bytes)", "", 1, False),
        ("node_memory_MemAvailable_bytes/node_memory_MemTotal_bytes", "", 1, True),
        ('sum(rss_bytes{job="web"}) by (pod) / 1024', "", 1, False),
        ("host 1 - Free", "", 1, True),
        ("free-memory", "", 1, True),
        ("free-tier-api", "", 1, False),
        ("cache-8gb-01", "", 1, False),
        ("web-7d9f8b6c5-x2kb4", "", 1, False),
        ("web-7d9f8b6c5-gb2x4", "", 1, False),
        ("rss_max_24hours", "", 1, False),
        ("web2_rss_mb", "bytes", MIB, False),
        ("p95RssMB", "bytes", MIB, False),
    ],
)
def test_a_query_or_a_host_as_header_gives_no_false_unit_or_direction(read, name, unit, factor, falls):
    (series,) = read(headed(name))
    assert (series.unit, series.values[-1], series.lower_is_worse) == (unit, SIZES[-1] * factor, falls)


def test_grafanas_undoubled_quotes_stay_in_their_header(read):
    names = [f'rss_bytes{{instance="{host}:9090", job="web"}}' for host in "ab"]
    found = read(written('"Time","{}","{}"\n'.format(*names), lambda at, size: f"{at},{size},1"))
    assert [(series.name, series.unit) for series in found] == [(name, "bytes") for name in names]


def test_joined_exports_keep_their_own_headers(read):
    first = written("time,web,db\n", lambda at, size: f"{at},{size},1")
    second = written("time,db,cache,web\n", lambda at, size: f"{at + 86_400},1,2,{size}")
    found = {series.name: series.values.tolist() for series in read(first + "\n" + second)}
    assert found == {"web": SIZES * 2, "db": [1] * 80, "cache": [2] * 40}


def test_damage_in_a_later_table_is_named_by_its_line(read, caplog):
    read(headed("web") + headed("db").replace(",105\n", ",oops\n"))
    assert 'line 48: "oops" in "db"' in caplog.text


def test_endless_different_headers_are_refused(read):
    with pytest.raises(FileError, match="different headers"):
        read("".join(headed(f"web{number}") for number in range(60)))


@pytest.mark.parametrize("header", ["Time,web,Time,db\n", "Time 1,web,Time 2,db\n"])
def test_each_series_goes_with_the_times_on_its_left(read, header):
    web, db = read(written(header, lambda at, size: f"{at},{size},{at + 7},1"))
    assert (web.times.tolist(), (db.times - 7).tolist()) == (TIMES, TIMES)


def test_the_upper_row_of_a_header_tells_equal_names_apart(read):
    found = read(written(",web,,db,\ntime,rss,fds,rss,fds\n", lambda at, size: f"{at},{size},1,2,3"))
    assert [series.name for series in found] == ["web rss", "web fds", "db rss", "db fds"]


def test_zabbixs_clock_is_the_time_and_its_nanoseconds_are_not(read):
    (series,) = read(written("itemid,clock,value,ns\n", lambda at, size: f"23316,{at},{size},{at % 997}"))
    assert (series.times.tolist(), series.values.tolist()) == (TIMES, SIZES)


_PS = "USER PID %CPU %MEM VSZ RSS TTY STAT START   TIME COMMAND"
_STATS = "CONTAINER ID   NAME   CPU %   MEM USAGE / LIMIT"
RECORDED = {
    "sadf, reordered": (
        "kbmemused;%memused;timestamp;kbmemfree;# hostname;interval\n",
        lambda at, size: f"{size * 1024};3.5;{spelled(at)} UTC;9;web;60",
    ),
    "sadf, cut": ("timestamp;hostname;kbmemfree;kbmemused\n", lambda at, size: f"{at};web;9;{size * 1024}"),
    "pidstat as CSV": (
        "Time,UID,PID,minflt/s,VSZ,RSS,%MEM,Command\n",
        lambda at, size: f"{at},0,42,0.0,9,{size * 1024},1.2,web",
    ),
    "ps aux": (
        "",
        lambda at, size: f"{at}\n{_PS}\nroot 42 0.1 1.2 9 {size * 1024} ? Sl 10:00   0:12 /bin/web -p secret",
    ),
    "kubectl top": ("", lambda at, size: f"{at}\nNAME   CPU(cores)   MEMORY(bytes)\nweb   12m   {size}Mi"),
    "docker, a time before every line": (
        "",
        lambda at, size: (
            f"{spelled(at)} {_STATS}\n{spelled(at)} 0a1b2c3d4e5f   web   0.1%   {size}MiB / 2GiB"
        ),
    ),
    "docker, a time in its table format": (
        "",
        lambda at, size: f"{at}000000000,NAME,MEM USAGE / LIMIT\n{at}000000000,web,{size}MiB / 2GiB",
    ),
    "docker, JSON under a date": (
        "",
        lambda at, size: f"{spelled(at)}\n" + json.dumps({"MemUsage": f"{size}MiB / 2GiB", "Name": "web"}),
    ),
    "docker, the limit apart": (
        "Timestamp,Container,CPU (%),Memory (MiB),Memory Limit (MiB)\n",
        lambda at, size: f"{at},web,0.1,{size},2048",
    ),
}


@pytest.mark.parametrize("kind", RECORDED)
def test_a_recorder_is_known_after_a_script_has_handled_it(read, kind):
    (series,) = read(written(*RECORDED[kind]))
    assert (series.name, series.times.tolist(), series.values.tolist()) == ("web", TIMES, BYTES)
    assert series.limit == (2048 * MIB if kind.startswith("docker") else None)


def test_rss_beside_its_share_is_in_kib_unless_told_otherwise(read, caplog):
    content = written("time,service,rss,%mem\n", lambda at, size: f"{at},web,{size},1\n{at},db,1,1")
    assert [series.values[-1] for series in read(content)] == [SIZES[-1] * 1024, 1024]
    assert "--unit" in caplog.text
    assert read(content, unit="B", columns=("rss",))[0].values[-1] == SIZES[-1]


def test_typeperfs_mark_for_a_process_that_is_gone_is_no_sample(read, caplog):
    header = '"(PDH-CSV 4.0)","\\\\H\\Process(app)\\Working Set"\n'
    rows = written(
        header, lambda at, size: f'"{spelled(at, "%m/%d/%Y %T.000")}","{-1 if size > 135 else size}"'
    )
    (series,) = read(rows + "Exiting, please wait...\nThe command completed successfully.\n")
    assert (series.values.tolist(), caplog.text) == ([size for size in SIZES if size <= 135], "")


def test_pidstat_with_the_time_of_day_and_a_repeated_header(read):
    content = saved.pidstat(SAMPLES)
    for at in TIMES:
        content = content.replace(f"\n{at} ", f"\n{spelled(at, '%I:%M:%S %p')} ")
    (series,) = read(content)
    assert (series.times.tolist(), series.values.tolist()) == (TIMES, BYTES)
