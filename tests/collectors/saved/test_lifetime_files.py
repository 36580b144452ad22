import gzip

import pytest

from collectors.saved.errors import FileError
from collectors.saved.lifetimes import read_lifetimes
from collectors.saved.options import ReadOptions
from collectors.saved.recording import read_file
from tests.support import saved

CLEAN = "duration_h,failed\n36,1\n12.5,0\n48,1\n"
SPELLINGS = {
    "clean": CLEAN,
    "gzipped": gzip.compress(CLEAN.encode()),
    "from Excel": "Abstürze 2026\r\nDauer (h);Crashed\r\n36;WAHR\r\n12,5;FALSCH\r\n48;WAHR\r\n".encode(
        "cp1252"
    ),
    "UTF-16": CLEAN.upper().replace(",", "\t").encode("utf-16"),
    "a total": "run,hours,failed\na,36,1\nb,12.5,0\nc,48,1\nTotal,96.5,2\n",
    "censored": "censored,hours\nno,36\nyes,12.5\nno,48\n",
    "words": "uptime,reason\n1d 12h,OOMKilled\n12h30m,Completed\n2 days,crash\n",
    "clocks": "lifetime,outcome\n36:00:00,crash\n12:30:00,deploy\n2-00:00:00,crash\n",
    "an empty ending": "hours,outcome\n36,crash\n12.5,\n48,crash\n",
    "starts and ends": "start,end,outcome\n2026-01-01 00:00Z,2026-01-02 12:00Z,crash\n"
    "2026-01-03 00:00Z,2026-01-03 12:30Z,restart\n2026-01-04 00:00Z,2026-01-06 00:00Z,crash\n",
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_lives(save, content):
    lives = read_lifetimes(save(content))
    assert (lives.durations / 3600).tolist() == [36, 12.5, 48]
    assert (lives.failed.tolist(), lives.timed) == ([True, False, True], True)


def test_a_bare_list_is_all_crashes_in_no_unit_until_one_is_given(save):
    lives = read_lifetimes(save("3\n1.5\n"))
    assert (lives.durations.tolist(), lives.outcomes, lives.timed) == ([3, 1.5], ("crash", "crash"), False)
    assert read_lifetimes(save("3\n1.5\n"), ReadOptions(unit="min")).durations.tolist() == [180, 90]


def test_a_missing_duration_is_skipped_aloud(save, caplog):
    assert read_lifetimes(save("duration\n1\nnan\n3\n")).durations.tolist() == [1, 3]
    assert "line 3: no life with a duration" in caplog.text


def test_a_quantity_stands_for_so_many_lives(save):
    lives = read_lifetimes(save("Time,Quantity,Type\n10,2,F\n20,3,S\n"))
    assert lives.durations.tolist() == [10, 10, 20, 20, 20]
    assert lives.failed.tolist() == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("duration\n5\n-3\n", "line 3: the duration -3 is not above zero"),
        ("duration\n5\n0\n", "line 3: the duration 0 is not above zero"),
        ("10\n20+\n30\n", r'line 2: "20\+" is not a duration'),
        ("duration\n5h\n7\n", "Give every duration a unit"),
        ("duration,outcome\n5,crash\n6,crash\n7,odd\n", 'line 4: cannot tell whether "odd"'),
        ("time,status\n10,2\n20,1\n30,2\n", "which lives ended in a crash"),
        ("duration,outcome\n5,\n6,\n", '"outcome" is empty'),
        ("duration,failed\nabout 9,1\n5,1\n6,0\n7,1\n", 'line 2: "about 9" is not a duration'),
        ("a,b,c\n5,6,7\n8,9,3\n", "--column"),
        ("duration,count\n5,1.5\n6,2\n", "number of lives"),
    ],
)
def test_no_life_is_guessed_at(save, content, cause):
    with pytest.raises(FileError, match=cause):
        read_lifetimes(save(content))


def test_lives_are_told_from_series(save):
    assert read_file(save(CLEAN)).lives
    assert all(read_file(save(write(saved.history())), prefer_lives=True).series for write in saved.WRITERS)
