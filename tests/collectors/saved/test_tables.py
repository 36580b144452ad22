import codecs
import random

import pytest

from collectors.saved.errors import FileError
from tests.support.saved import MIB, START, history, lines, plain, spelled

SAMPLES = history()
CLEAN = plain(SAMPLES)
HEAD, *ROWS = CLEAN.splitlines(keepends=True)


def pairs(series):
    return list(zip(series.times.tolist(), (series.values / MIB).tolist(), strict=True))


def written(head, row):
    return lines(head, SAMPLES, row)


UNTIDY = {
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "upper case": CLEAN.upper(),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "a code page": ("Speicher für März\n" + CLEAN).encode("cp1252"),
    "titles": "Memory of web, week 11\nExported,2026-03-20\nPeriod,60\n\n" + CLEAN,
    "comments": "# by hand\n" + HEAD + "".join(ROWS[:9]) + "# a deploy\n" + "".join(ROWS[9:]),
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "empty cells": CLEAN + f"{START + 1},\n{START + 2},NaN\n{START + 3},null\n{START + 4},#N/A\n",
    "shuffled": HEAD + "".join(random.Random(1).sample(ROWS, len(ROWS))),
    "repeated rows": HEAD + "".join(ROWS * 2),
    "joined files": HEAD + "".join(ROWS[:9]) + "\ufeff" + HEAD + "".join(ROWS[9:]),
    "a header to each row": "".join(HEAD + row for row in ROWS),
    "a last row cut short": CLEAN + str(START)[:6],
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "quoted": written('"timestamp","rss_bytes"\n', lambda at, size: f'"{at}","{size * MIB}"'),
    "time last": written("rss_bytes,time\n", lambda at, size: f"{size * MIB},{at}"),
    "pandas' index": written(",time,rss_bytes\n", lambda at, size: f"{size - 100},{at},{size * MIB}"),
    "grouped digits": written("time,rss_bytes\n", lambda at, size: f'{at},"{size * MIB:,}"'),
    "grouped by dots": written("time;rss_bytes\n", lambda at, size: f"{at};{size * MIB:,}".replace(",", ".")),
    "decimal comma": written("time;rss [MiB]\n", lambda at, size: f"{at};{size},0"),
    "exponents": written("time,rss_bytes\n", lambda at, size: f"{at},{size * MIB:.10E}"),
    "a row of units": written("time,rss\ns,KiB\n", lambda at, size: f"{at},{size * 1024}"),
    "a column of units": written("time,value,unit\n", lambda at, size: f"{at},{size},MiB"),
    "the kernel's kB": written("", lambda at, size: f"{at} VmRSS: {size * 1024} kB"),
    "a note over two lines": written("time,rss_MiB,note\n", lambda at, size: f'{at},{size},"a,\nb"'),
    "a name in two cases": written("time,app,rss_MiB\n", lambda at, size: f"{at},{'wW'[size % 2]}eb,{size}"),
    "JSON lines": written("", lambda at, size: f'{{"ts": {at}, "memory": {{"rss_MiB": {size}}}}}'),
    "times on lines of their own": written("", lambda at, size: f"== {spelled(at)} ==\nweb {size}MiB"),
}


@pytest.mark.slow
@pytest.mark.parametrize("content", UNTIDY.values(), ids=UNTIDY)
def test_an_untidy_file_reads_as_the_clean_one(read, content):
    (series,) = read(content)
    assert (pairs(series), series.unit) == (SAMPLES, "bytes")


GRAFANA = (
    '"Time","web"\r\n2026-03-14 09:00:00,980 MiB\r\n2026-03-14 09:01:00,1.02 GiB\r\n2026-03-14 09:02:00,'
)


@pytest.mark.parametrize(
    "export",
    [
        codecs.BOM_UTF8 + GRAFANA.encode(),
        ("sep=,\r\n" + GRAFANA).encode(),
        codecs.BOM_UTF16_LE + GRAFANA.replace(",", "\t").encode("utf-16-le"),
    ],
)
def test_each_grafana_export_has_its_units_read_cell_by_cell(read, export):
    (series,) = read(export)
    assert (series.name, pairs(series)) == ("web", [(START, 980), (START + 60, 1.02 * 1024)])


def test_grafana_counts_in_thousands_are_no_sizes(read):
    counts = lines("Time,fds\n", SAMPLES, lambda at, size: f"{spelled(at)},{900 if size < 125 else '1.02 K'}")
    (series,) = read(counts)
    assert series.values.tolist() == [900] * 25 + [1020] * 15
    assert series.unit != "bytes"


WIDE = written("time,web (MiB),db (MiB),free (MiB)\n", lambda at, size: f"{at},{size},7,9")
LONG = written("time,service,rss_MiB\n", lambda at, size: f"{at},web,{size}\n{at},db,7\n{at},free,9")


@pytest.mark.parametrize("content", [WIDE, LONG])
def test_each_series_is_read_unless_some_are_named(read, content):
    assert [series.values[-1] / MIB for series in read(content)] == [139, 7, 9]
    assert [series.values[-1] / MIB for series in read(content, columns=("DB", "w*"))] == [139, 7]
    with pytest.raises(FileError, match=r'--column "cache" matches no.*"db'):
        read(content, columns=("cache",))


def test_free_memory_is_worse_when_lower_but_a_service_called_free_is_not(read):
    assert [series.lower_is_worse for series in read(WIDE)] == [False, False, True]
    assert not any(series.lower_is_worse for series in read(LONG))


def test_successive_pids_are_lives_and_simultaneous_ones_are_series(read):
    (series,) = read(written("time,pid,rss\n", lambda at, size: f"{at},{size // 20},{size}"))
    assert series.restarts == [START + 20 * 60]
    assert len(read(written("time,pid,rss\n", lambda at, size: f"{at},5,{size}\n{at},6,1"))) == 2


def test_mb_in_a_header_is_binary_and_says_so(read, caplog):
    content = written("time,rss_mb\n", lambda at, size: f"{at},{size}")
    assert read(content)[0].values[0] == 100 * MIB
    assert "--unit MB" in caplog.text
    assert read(content, unit="MB")[0].values[0] == 100e6


def test_a_number_that_reads_both_ways_needs_the_decimal_mark(read):
    content = written("time\tvalue\n", lambda at, size: f"{at}\t1,{size}")
    with pytest.raises(FileError, match=r"line 2: 1,100 .*--decimal"):
        read(content)
    assert [read(content, decimal=mark)[0].values[0] for mark in ",."] == [1.1, 1100]


@pytest.mark.parametrize(
    ("row", "remark"),
    [
        (f"{START + 1},oops", 'line 11: "oops" in "rss_bytes" is not a number'),
        ("yesterday,5", 'line 11: "yesterday" in "timestamp" is not a number'),
        (",5", "line 11: the row has no time"),
        (f"{START + 1},5,6", "line 11: the row has more than the 2 cells"),
        (f"{START},5", "share their time with another"),
    ],
)
def test_a_damaged_row_is_skipped_aloud(read, caplog, row, remark):
    (series,) = read(HEAD + "".join(ROWS[:9]) + row + "\n" + "".join(ROWS[9:]))
    assert pairs(series) == SAMPLES
    assert remark in caplog.text


def test_damage_near_the_top_is_not_taken_for_the_header(read):
    (series,) = read(HEAD + ROWS[0] + "error,timed out\n" + "".join(ROWS[1:]))
    assert (series.name, pairs(series)) == ("rss_bytes", SAMPLES)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        (HEAD, "no rows of numbers"),
        (written("time,state\n", lambda at, size: f"{at},up"), "no column of numbers"),
        (written("time,value\n", lambda at, size: f"{at},{size},5"), "more than the 2 cells"),
        (written("time,value\n", lambda at, size: f"{at},{size}{'%' if size % 2 else 'MiB'}"), "mixes"),
        (written("time,value\n", lambda at, size: f"{at},{size}{'' if size % 2 else 'MiB'}"), "--unit"),
        (b"PK\x03\x04\x14\x00", "damaged or locked"),
        (bytes(range(256)) * 9, "binary data"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(read, content, cause):
    with pytest.raises(FileError, match=rf"saved\.txt: .*({cause})"):
        read(content)
