"""One history, written as each recorder would write it. Times are Unix seconds and sizes whole MiB."""

import json
import time

from tests.support.sizes import MIB

START = 1_773_478_800
"""2026-03-14 09:00:00 UTC: a day that cannot be taken for a month."""


def history(count=40, every=60):
    return [(START + every * step, 100 + step % 900) for step in range(count)]


def spelled(at, form="%Y-%m-%d %H:%M:%S"):
    return time.strftime(form, time.gmtime(at))


def lines(head, samples, row):
    return head + "".join([row(at, size) + "\n" for at, size in samples])


def plain(samples):
    return lines("timestamp,rss_bytes\n", samples, lambda at, size: f"{at},{size * MIB}")


def dated(samples):
    return lines(
        "time,rss (MiB)\n", samples, lambda at, size: f"{spelled(at, '%Y-%m-%dT%H:%M:%SZ')},{size}.0"
    )


def european(samples):
    return lines(
        "Zeit;Speicher [MiB]\n", samples, lambda at, size: f"{spelled(at, '%d.%m.%Y %H:%M:%S')};{size},00"
    )


def long(samples):
    return lines("Series;Time;Value\n", samples, lambda at, size: f"heap_bytes;{at}000;{size * MIB}")


def grafana(samples):
    return lines('"Time","web"\n', samples, lambda at, size: f"{spelled(at)},{size} MiB")


def prometheus(samples):
    values = [[at, str(size * MIB)] for at, size in samples]
    result = [{"metric": {"__name__": "process_resident_memory_bytes", "job": "web"}, "values": values}]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


def cloudwatch_statistics(samples):
    points = [
        {"Timestamp": spelled(at, "%Y-%m-%dT%H:%M:%S+00:00"), "Average": float(size * MIB), "Unit": "Bytes"}
        for at, size in reversed(samples)
    ]
    return json.dumps({"Label": "mem_used", "Datapoints": points})


def cloudwatch_data(samples):
    result = {
        "Id": "m1",
        "Label": "mem_used_bytes",
        "Timestamps": [spelled(at, "%Y-%m-%dT%H:%M:%S+00:00") for at, _ in reversed(samples)],
        "Values": [float(size * MIB) for _, size in reversed(samples)],
        "StatusCode": "Complete",
    }
    return json.dumps({"MetricDataResults": [result], "Messages": []}, indent=4)


def mprof(samples):
    return lines("CMDLINE python app.py\n", samples, lambda at, size: f"MEM {size}.000000 {at}.0000")


def psrecord(samples):
    head = "# Elapsed time   CPU (%)     Real (MB)   Virtual (MB)\n"
    return lines(head, samples, lambda at, size: f"{at - START:12.3f} {2.5:12.3f} {size:12.3f} {2000:12.3f}")


_BANNER = "Linux 6.1.0 (web1) \t03/14/2026 \t_x86_64_\t(2 CPU)\n\n"


def pidstat(samples):
    head = "# Time        UID       PID  minflt/s  majflt/s     VSZ     RSS   %MEM  Command\n"
    row = "{}   1000      4242      3.00      0.00 2048000 {:7}   1.27  app"
    return lines(_BANNER, samples, lambda at, size: "\n" + head + row.format(at, size * 1024))


def sar(samples):
    head = "08:59:00 AM kbmemfree   kbavail kbmemused  %memused\n"
    row = "{}    900000   5000000 {:9}     37.50"
    body = lines(
        _BANNER + head, samples, lambda at, size: row.format(spelled(at, "%I:%M:%S %p"), size * 1024)
    )
    return body + "Average:       900000   5000000         1     37.50\n"


def sadf(samples):
    head = "# hostname;interval;timestamp;kbmemfree;kbavail;kbmemused;%memused\n"
    return lines(head, samples, lambda at, size: f"web1;60;{spelled(at)} UTC;900;5000;{size * 1024};37.50")


def perfmon(samples):
    head = (
        '"(PDH-CSV 4.0) (W. Europe Standard Time)(-60)","\\\\WEB1\\Process(app)\\% Processor Time",'
        '"\\\\WEB1\\Process(app)\\Private Bytes"\n'
    )
    row = '"{}.000"," ","{}.000000"'
    return lines(
        head, samples, lambda at, size: row.format(spelled(at + 3600, "%m/%d/%Y %H:%M:%S"), size * MIB)
    )


def docker(samples):
    head = "Timestamp,Name,CPUPerc,MemUsage,NetIO\n"
    return lines(head, samples, lambda at, size: f"{at},web,0.14%,{size}MiB / 2GiB,983MB / 1.14GB")


def logfmt(samples):
    return lines("", samples, lambda at, size: f"{spelled(at)} level=info msg=memstats rss={size}MiB")


def json_lines(samples):
    return lines("", samples, lambda at, size: f'{{"ts": {at}, "memory": {{"rss_bytes": {size * MIB}}}}}')


def gc_log(samples):
    row = "[{}.000+0000][info][gc] GC({}) Pause Full (System.gc()) 999M->{}M(2048M) 3.100ms"
    return lines("", samples, lambda at, size: row.format(spelled(at, "%Y-%m-%dT%H:%M:%S"), at - START, size))


def top(samples):
    row = "{}  4242 shop  20   0 2093180 {:7}   7168 S   1.0   5.0   6:00.91 app"
    return lines("", samples, lambda at, size: row.format(spelled(at), size * 1024))


WRITERS = [
    plain, dated, european, long, grafana, prometheus, cloudwatch_statistics, cloudwatch_data,
    mprof, psrecord, pidstat, sar, sadf, perfmon, docker, logfmt, json_lines, gc_log, top,
]  # fmt: skip
