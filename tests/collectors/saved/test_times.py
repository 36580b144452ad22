from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from collectors.saved.errors import FileError
from tests.support.saved import START, history, lines, spelled

SAMPLES = history(40, every=1800)
TIMES = [at for at, _ in SAMPLES]
ROME = ZoneInfo("Europe/Rome")


def with_times(cell, samples=SAMPLES, head="timestamp"):
    return lines(f"{head},value\n", samples, lambda at, size: f"{cell(at)},{size}")


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.0000000Z",
        "%Y/%m/%d %H:%M",
        "%Y%m%d%H%M%S",
        "%Y%m%d_%H%M%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%Y, %I:%M:%S %p",
        "%d.%m.%y %H:%M",
        "%d-%m-%Y-%H:%M:%S",
        "%d-%b-%Y %H:%M:%S",
        "%d/%b/%Y:%H:%M:%S +0000",
        "%a %b %d %H:%M:%S UTC %Y",
        "%a, %d %b %Y %H:%M:%S GMT",
        '"%b %d, %Y @ %H:%M:%S.000"',
        '"%Y-%m-%d %H:%M:%S,000"',
        "%d. März %Y %H:%M",
        "%Y年%m月%d日 %H時%M分%S秒",
        "%Y-%m-%d %H:%M:%S.0 +0000 UTC m=+0.001",
    ],
)
def test_every_spelling_of_a_date_gives_the_same_times(read, form):
    (series,) = read(with_times(lambda at: spelled(at, form)))
    assert series.times.tolist() == TIMES
    assert series.values.tolist() == [size for _, size in SAMPLES]


@pytest.mark.parametrize(
    ("head", "cell"),
    [
        ("timestamp", lambda at: f"{at}000"),
        ("timestamp", lambda at: f"{at}000000000"),
        ("Timestamp [ms]", str),
        ("timestamp", lambda at: spelled(at + 19_800) + "+05:30"),
        ("timestamp", lambda at: spelled(at - 8 * 3600) + " PST"),
        (
            "timestamp",
            lambda at: spelled(at, "%Y/%m/%d %p %I:%M:%S").replace("AM", "上午").replace("PM", "下午"),
        ),
        ("date", lambda at: at / 86_400 + 25_569),
        ("date,time", lambda at: spelled(at, "%Y-%m-%d,%H:%M:%S")),
        ("year,month,day,hour,minute", lambda at: spelled(at, "%Y,%-m,%d,%-H,%M")),
    ],
)
def test_offsets_counts_and_parts_give_the_same_times(read, head, cell):
    (series,) = read(with_times(cell, head=head))
    assert (series.times.tolist(), series.dated) == (TIMES, True)


@pytest.mark.parametrize(
    ("head", "cell"),
    [
        ("elapsed_secs", lambda at: at - START),
        ("time (min)", lambda at: (at - START) // 60),
        ("uptime_ms", lambda at: (at - START) * 1000),
        ("time", lambda at: spelled(at, "%H:%M:%S")),
    ],
)
def test_times_without_a_calendar_keep_their_spacing_past_midnight(read, head, cell):
    (series,) = read(with_times(cell, head=head))
    assert (set(np.diff(series.times)), series.dated) == ({1800}, False)


def test_day_or_month_first_is_asked_when_nothing_tells(read):
    content = "time,value\n01/02/2026 09:00,1\n01/02/2026 10:00,2\n"
    with pytest.raises(FileError, match=r"line 2: .*--day-first or --month-first"):
        read(content)
    found = [spelled(read(content, day_first=first)[0].times[0], "%b %d") for first in (True, False)]
    assert found == ["Feb 01", "Jan 02"]


def test_day_or_month_first_follows_from_unbroken_days_and_is_remarked(read, caplog):
    samples = [(at - 12 * 86_400, size) for at, size in SAMPLES]
    (series,) = read(with_times(lambda at: spelled(at, "%d/%m/%Y %H:%M"), samples))
    assert series.times.tolist() == [at for at, _ in samples]
    assert "--month-first" in caplog.text


@pytest.mark.parametrize("change", [datetime(2026, 3, 29, tzinfo=ROME), datetime(2026, 10, 25, tzinfo=ROME)])
def test_local_times_run_evenly_through_daylight_saving(read, change):
    samples = [(change.timestamp() + 600 * step, step) for step in range(40)]
    content = with_times(lambda at: f"{datetime.fromtimestamp(at, ROME):%Y-%m-%d %H:%M}", samples)
    assert read(content, time_zone=ROME)[0].times.tolist() == [at for at, _ in samples]


def test_a_zone_with_several_meanings_is_remarked(read, caplog):
    read(with_times(lambda at: spelled(at) + " IST"), time_zone=None)
    assert '"IST" as local time' in caplog.text


def test_without_a_time_column_either_flag_settles_it(read):
    content = "step,rss\n0,5\n10,6\n20,7\n"
    with pytest.raises(FileError, match=r"no time column.*--time-column.*--sample-every"):
        read(content)
    assert read(content, time_column="1")[0].times.tolist() == [0, 10, 20]
    assert read(content, sample_every=5, columns=("rss",))[0].times.tolist() == [0, 5, 10]


def test_sizes_as_large_as_unix_times_are_not_taken_for_them(read):
    with pytest.raises(FileError, match="no time column"):
        read(lines("rss,fds\n", SAMPLES, lambda at, size: f"{at},{size}"))


def test_a_date_that_is_not_understood_is_quoted(read):
    with pytest.raises(FileError, match='line 2: "2026-03-14 09:00:00 Mars/Olympus" in "timestamp" is not a'):
        read(with_times(lambda at: spelled(at) + " Mars/Olympus"))
