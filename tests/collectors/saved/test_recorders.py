import gzip
import json

import pytest

from collectors.saved.errors import FileError
from tests.support import saved
from tests.support.saved import MIB, START, history, lines, spelled

SAMPLES = history()
PACKINGS = {
    "as written": str.encode,
    "gzipped": lambda text: gzip.compress(text.encode()),
    "by PowerShell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.slow
@pytest.mark.parametrize("pack", PACKINGS.values(), ids=PACKINGS)
@pytest.mark.parametrize("write", saved.WRITERS)
def test_every_format_gives_resident_memory_in_bytes(read, write, pack):
    zone = {"time_zone": None} if write is saved.perfmon else {}
    (series,) = read(pack(write(SAMPLES)), **zone)
    assert (series.times + (0 if series.dated else START)).tolist() == [at for at, _ in SAMPLES]
    assert series.values.tolist() == [size * MIB for _, size in SAMPLES]
    assert series.unit == "bytes"


@pytest.mark.parametrize(
    ("write", "column", "last"),
    [
        (saved.psrecord, "virtual", 2000 * MIB),
        (saved.pidstat, "vsz", 2000 * MIB),
        (saved.sar, "%memused", 37.5),
        (saved.sadf, "kbavail", 5000 * 1024),
        (saved.prometheus, "values", 139 * MIB),
        (saved.docker, "CPUPerc", 0.14),
    ],
)
def test_another_column_of_a_recorder_can_be_named(read, write, column, last):
    (series,) = read(write(SAMPLES), columns=(column,))
    assert series.values[-1] == last


def test_runs_appended_by_mprof_are_lives_and_its_arguments_stay_private(read):
    content = saved.mprof(SAMPLES[:20]) + saved.mprof(SAMPLES[20:])
    (series,) = read(content.replace("app.py", "app.py --password hunter2"))
    assert (series.name, series.restarts) == ("app.py", [SAMPLES[20][0]])


def test_a_reboot_in_sadf_is_a_restart(read):
    reboot = f"web1;-1;{spelled(SAMPLES[20][0] - 9)} UTC;LINUX-RESTART\t(2 CPU)\n"
    (series,) = read(saved.sadf(SAMPLES[:20]) + reboot + saved.sadf(SAMPLES[20:]))
    assert (len(series.times), series.restarts) == (40, [SAMPLES[20][0] - 9])


def test_a_damaged_row_of_pidstat_is_named_by_its_line(read, caplog):
    content = saved.pidstat(SAMPLES).replace(str(120 * 1024), "oops")
    read(content)
    assert f"line {content[: content.index('oops')].count(chr(10)) + 1}:" in caplog.text


def test_sar_goes_on_into_the_next_days(read):
    samples = history(60, every=3600)
    assert read(saved.sar(samples))[0].times.tolist() == [at for at, _ in samples]


def test_sar_pasted_from_a_web_page_reads_the_same(read):
    (series,) = read(saved.sar(SAMPLES).replace(" AM", "\xa0AM"))
    assert (series.times[0], series.values[0]) == (START, 100 * MIB)


def test_typeperf_signs_off_without_a_complaint(read, caplog):
    (series,) = read("\n" + saved.perfmon(SAMPLES) + "Exiting, please wait...\nThe command completed.\n")
    assert (len(series.times), caplog.text) == (40, "")


TABLE = "CONTAINER ID   NAME   CPU %   MEM USAGE / LIMIT   MEM %   NET I/O     PIDS\n"
LOOPS = {
    "a date above each table": (
        "",
        "{date}\n" + TABLE + "0123456789ab   web    0.50%   {size}MiB / 2GiB   5.00%   1kB / 2kB   4\n"
        "0123456789ac   db     0.50%   7MiB / 1GiB     5.00%   1kB / 2kB   4",
    ),
    "a time before the first container only": (
        "time,name,cpu,mem\n",
        "{at},web,0.5%,{size}MiB / 2GiB\ndb,0.5%,7MiB / 1GiB",
    ),
    "no header": ("", "{at}, web, 0.5%, {size}MiB / 2GiB\n{at}, db, 0.5%, 7MiB / 1GiB"),
    "a time before each object": (
        "",
        '{at} {{"Name":"web","MemUsage":"{size}MiB / 2GiB"}}\n{at} {{"Name":"db","MemUsage":"7MiB / 1GiB"}}',
    ),
}


@pytest.mark.parametrize(("head", "row"), LOOPS.values(), ids=LOOPS)
def test_docker_stats_from_a_shell_loop_gives_each_container_with_its_limit(read, head, row):
    form = "%a %b %d %H:%M:%S UTC %Y"
    found = read(lines(head, SAMPLES, lambda at, size: row.format(at=at, date=spelled(at, form), size=size)))
    assert [(one.name, one.values[-1] / MIB, one.limit / MIB) for one in found] == [
        ("web", 139, 2048),
        ("db", 7, 1024),
    ]
    assert all(one.times.tolist() == [at for at, _ in SAMPLES] for one in found)


def test_docker_stats_with_the_limit_cut_off_still_defaults_to_memory(read):
    head = "timestamp,container,cpu_percent,mem_used_mb,mem_limit_mb\n"
    (series,) = read(lines(head, SAMPLES, lambda at, size: f"{at},web,1.5,{size},2048"))
    assert (series.name, series.values[-1]) == ("web", 139 * MIB)


def test_a_replaced_container_is_one_series_without_the_frozen_tail(read):
    def container(name, values):
        labels = {"__name__": "container_memory_rss", "pod": "web-1", "container": "web", "id": name}
        return {"metric": labels, "values": [[at, str(size)] for at, size in values]}

    old = container("/old", [*SAMPLES[:20], *((at, 119) for at, _ in SAMPLES[20:25])])
    (series,) = read(json.dumps([old, container("/new", [(at, 1) for at, _ in SAMPLES[20:]])]))
    assert series.values.tolist() == [*range(100, 120), *[1] * 20]
    assert series.restarts == [SAMPLES[20][0]]


def test_what_is_not_finite_in_a_prometheus_reply_is_left_out(read):
    (series,) = read(
        json.dumps([{"metric": {}, "values": [[START, "NaN"], [START + 1, "+Inf"], [START + 2, "3"]]}])
    )
    assert series.values.tolist() == [3]


def test_free_memory_from_cloudwatch_is_read_at_its_lowest(read):
    points = [{"Timestamp": spelled(at), "Minimum": 1, "Maximum": 9, "Unit": "Bytes"} for at, _ in SAMPLES]
    (series,) = read(json.dumps({"Label": "FreeableMemory", "Datapoints": points}))
    assert (series.lower_is_worse, series.values[-1]) == (True, 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"status": "error", "error": "query timed out"}', "query timed out"),
        ('{"status": "success", "data": {"resultType": "vector", "result": []}}', "instant query"),
        ('{"status": "success", "data": {"resultType": "matrix", "result": []}}', "no series"),
        ('{"Label": "x", "Datapoints": []}', "no data points"),
        (saved.prometheus(SAMPLES)[:-40], "cut short"),
    ],
)
def test_a_reply_without_data_says_why(read, content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)
