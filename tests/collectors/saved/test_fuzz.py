"""Damaged files give sound series or a `FileError`: never another exception, a warning or a hang."""

import contextlib
import os
import random

import numpy as np
import pytest

from collectors.saved.errors import FileError
from collectors.saved.options import ReadOptions
from collectors.saved.recording import read_file
from tests.support import saved
from tests.support.layouts import LAYOUTS

pytestmark = pytest.mark.slow

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "12"))
OPTIONS = [{}, {}, {"sample_every": 5.0}, {"unit": "KiB"}, {"time_column": "1"}, {"columns": ("rss",)}]
SEEDS = [write(saved.history(6)) for write in saved.WRITERS] + [
    "duration,failed,count\n36h,1,2\n12:30:00,0,1\n2 days,1,1\n",
    "start,end,outcome\n2026-01-01 00:00,2026-01-02 12:00,crash\n2026-01-03 00:00,2026-01-04 00:00,ok\n",
    "09:00:00\nweb,1%,5MiB / 1GiB\n09:01:00\nweb,1%,6MiB / 1GiB\n09:02:00\nweb,1%,7MiB / 1GiB\n",
    '1773478800 {"a": {"b": 1}}\n1773478860 {"a": {"b": 2}}\n',
    "year,month,day,value,unit\n2026,3,14,5,MiB\n2026,3,15,6,MiB\n",
    "time,host,reason\n2026-01-01 00:00,a,oom\n2026-01-03 00:00,a,crash\n2026-01-08 00:00,a,deploy\n",
    "timestamp,target,index,value,low,high,unit,limit,worse,event\n1773478800,a,b,5,4,6,bytes,9,higher,start\n"
    "1773478830,a,b,,,,bytes,9,higher,crash\n1773478860,a,b,5,4,6,bytes,9,higher,\n",
    *("".join(content.splitlines(keepends=True)[:24]) for content in LAYOUTS.values()),
]
PIECES = [
    *'\n\n\t ,;|"\'#:./-+%[]{}\\0919e', "\x00", "\u0663", "\u00b2", "\u2028", "1e999", "9" * 400, "NaN",
    "[]", "{}", " PM", "MiB", " / ", "sep=", "0000-00-00", "31/02/2026", "\\ud800", "null",
]  # fmt: skip


def damaged(text, draw):
    for _ in range(draw.choice([1, 1, 2, 5])):
        start = draw.randrange(len(text) + 1)
        end = start + draw.choice([0, 1, 1, 4, 40, 4000])
        match draw.randrange(5):
            case 0:
                text = text[:start] + text[end:]
            case 1:
                text = text[:end] + text[start:]
            case 2:
                text = text[:start] + draw.choice(SEEDS)[start:end] + text[end:]
            case 3:
                text = text.replace(text[start : start + draw.randint(1, 4)] or ",", draw.choice(PIECES), 20)
            case _:
                text = text[:start] + draw.choice(PIECES) + text[end:]
    return text


def check(path, expect="either", **options):
    with contextlib.suppress(FileError):
        found = read_file(path, ReadOptions(**options), expect=expect)
        assert found.series or found.counters or found.lives
        for series in [*found.series, *found.counters]:
            assert len(series.times) == len(series.values) > 0
            assert np.isfinite([series.times, series.values]).all()
            assert (np.diff(series.times) > 0).all()
        for lives in found.lives:
            assert len(lives.durations) == len(lives.outcomes) > 0
            assert ((lives.durations > 0) & np.isfinite(lives.durations)).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_damage_is_read_or_refused(save, seed):
    draw = random.Random(seed)
    for _ in range(ROUNDS):
        path = save(damaged(SEEDS[seed], draw))
        check(path, **draw.choice(OPTIONS))
        check(path, draw.choice(["lives", "rather lives"]))


RUNS = [*'1 ,"[-a(\n', "1,", "1 ", "a ", "1.", "1:", "1d", "\n ", "09:00:00 a", "a=1 ", '{"a":', "1M->", "|"]


@pytest.mark.timeout(120)
@pytest.mark.parametrize("piece", RUNS)
def test_a_long_run_of_one_thing_does_not_hang(save, piece):
    run = piece * (100_000 // len(piece))
    logged = f"09:00:00 rss=1 {run}\n" * 2
    for content in (run, f"time,value\n1,2\n3,{run}\n", f"time,{run}\n1,2\n3,4\n", SEEDS[11] + run, logged):
        check(save(content))
