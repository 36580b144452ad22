"""Damaged files give sound series or a `FileError`: never another exception, a warning or a hang."""

import contextlib
import os
import random

import numpy as np
import pytest

from collectors.saved.errors import FileError
from collectors.saved.lifetimes import read_lifetimes, read_sample
from tests.support import saved

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "80"))
SEEDS = [write(saved.history(6)) for write in saved.WRITERS] + [
    "duration,failed,count\n36h,1,2\n12:30:00,0,1\n2 days,1,1\n",
    "start,end,outcome\n2026-01-01 00:00,2026-01-02 12:00,crash\n2026-01-03 00:00,2026-01-04 00:00,ok\n",
    "09:00:00\nweb,1%,5MiB / 1GiB\n09:01:00\nweb,1%,6MiB / 1GiB\n09:02:00\nweb,1%,7MiB / 1GiB\n",
    '1773478800 {"a": {"b": 1}}\n1773478860 {"a": {"b": 2}}\n',
    "year,month,day,value,unit\n2026,3,14,5,MiB\n2026,3,15,6,MiB\n",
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


def check(read, save, content):
    with contextlib.suppress(FileError):
        found = read(content)
        assert found
        for series in found:
            assert len(series.times) == len(series.values) > 0
            assert np.isfinite([series.times, series.values]).all()
            assert (np.diff(series.times) > 0).all()
    with contextlib.suppress(FileError):
        lives = read_lifetimes(save(content))
        assert len(lives.durations) == len(lives.outcomes) > 0
        assert ((lives.durations > 0) & np.isfinite(lives.durations)).all()
    with contextlib.suppress(FileError):
        assert read_sample(save(content))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_damage_is_read_or_refused(read, save, seed):
    draw = random.Random(seed)
    for _ in range(ROUNDS):
        check(read, save, damaged(SEEDS[seed], draw))


@pytest.mark.timeout(120)
@pytest.mark.parametrize("piece", [*'1 ,"[-a(\n', "1,", "1 ", "a ", "1.", "1:", "1d", "\n ", "09:00:00 a"])
def test_a_long_run_of_one_thing_does_not_hang(read, save, piece):
    run = piece * (200_000 // len(piece))
    for content in (run, f"time,value\n1,2\n3,{run}\n", f"time,{run}\n1,2\n3,4\n", SEEDS[11] + run):
        check(read, save, content)
