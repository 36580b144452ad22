import subprocess
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies.windows import Chance, Window, is_open, last_safe, longest_wait, parse_window

HOUR = 3600


def at(text):
    """2026-01-02 is a Friday. Rome's clocks go forward on 03-29 and back on 10-25."""
    return datetime.fromisoformat(f"2026-{text}" + ("" if "+" in text else "Z")).timestamp()


def windows(*texts):
    return [parse_window(text) for text in texts]


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("01-02 20:59", False),
        ("01-02 21:00", True),
        ("01-03 00:49", True),
        ("01-03 05:00", False),
        ("01-02 00:49", False),
        ("01-03 22:00", False),
    ],
)
def test_a_window_across_midnight_belongs_to_the_day_on_which_it_opens(time, expected):
    assert is_open(windows("Fri 21:00-05:00"), at(time)) is expected


def test_a_window_in_the_skipped_hour_gives_way_to_the_night_before():
    nightly = windows("02:00-03:00 Europe/Rome")
    chance = last_safe(nightly, at("03-26 12:00"), at("03-29 12:00"))
    assert chance == Chance(at("03-28 02:30+01:00"))
    assert longest_wait(nightly, at("03-28 12:00")) == at("03-30 02:00+02:00") - at("03-28 03:00+01:00")


def test_a_weekly_window_that_is_skipped_once_is_found_two_weeks_back():
    chance = last_safe(windows("Sun 02:00-03:00 Europe/Rome"), at("03-01 12:00"), at("04-04 12:00"))
    assert chance == Chance(at("03-22 02:30+01:00"))


def test_a_window_that_opens_in_the_skipped_hour_opens_as_the_clocks_jump():
    nightly, jump = windows("02:30-04:00 Europe/Rome"), at("03-29 03:00+02:00")
    assert (is_open(nightly, jump - 1), is_open(nightly, jump)) == (False, True)


def test_a_window_over_the_repeated_hour_lasts_through_both():
    nightly = windows("02:00-03:00 Europe/Rome")
    assert is_open(nightly, at("10-25 02:30+02:00"))
    assert is_open(nightly, at("10-25 02:30+01:00"))
    assert not is_open(nightly, at("10-25 03:00+01:00"))


def test_a_failure_before_the_next_window_cannot_wait():
    deadline = at("01-06 09:00")
    assert last_safe(windows("Fri 21:00-05:00"), at("01-03 06:00"), deadline) == Chance(deadline, True)


@pytest.mark.parametrize(
    ("deadline", "expected"),
    [("01-08 12:00", "01-08 04:30"), ("01-08 01:00", "01-08 01:00"), ("01-12 12:00", "01-10 04:30")],
)
def test_the_advice_is_the_last_window_that_is_still_safe(deadline, expected):
    assert last_safe(windows("Mon-Fri 22:00-05:00"), at("01-02 12:00"), at(deadline)) == Chance(at(expected))


def test_an_overdue_restart_waits_for_nothing_while_a_window_is_open():
    nightly, deadline = windows("22:00-05:00"), at("01-02 12:00")
    assert last_safe(nightly, at("01-02 23:00"), deadline) == Chance(deadline)
    assert last_safe(nightly, at("01-02 13:00"), deadline) == Chance(deadline, True)


def test_windows_that_touch_are_one():
    deadline = at("01-03 23:55")
    for always in (windows("Sat", "Sun"), windows("00:00-24:00"), []):
        assert last_safe(always, at("01-01 00:00"), deadline) == Chance(deadline)


def test_a_deadline_beyond_the_calendar_stays_as_it_is():
    assert last_safe(windows("Sun"), 0, 1e18) == Chance(1e18)


@pytest.mark.parametrize(
    ("texts", "hours"), [(["Mon-Fri 22:00-05:00"], 65), (["02-03", "14-15"], 11), (["daily"], 0), ([], 0)]
)
def test_the_longest_wait_is_the_widest_gap(texts, hours):
    assert longest_wait(windows(*texts), at("01-02 12:00")) == hours * HOUR


ZONES = ["UTC", "Europe/Rome", "America/Santiago", "Pacific/Kiritimati", "Etc/GMT+12", "Australia/Lord_Howe"]
HOURS = st.lists(st.integers(0, 23), min_size=2, max_size=2, unique=True)
WINDOWS = st.builds(
    lambda days, hours, zone: Window(days, hours[0] * 60, hours[1] * 60, zone),
    st.frozensets(st.integers(0, 6), min_size=1),
    HOURS,
    st.sampled_from(ZONES),
)


def on_the_wall(window, time):
    local = datetime.fromtimestamp(time, ZoneInfo(window.zone))
    minute, day = local.hour * 60 + local.minute, local.weekday()
    if window.opens < window.closes:
        return day in window.days and window.opens <= minute < window.closes
    return (day in window.days and minute >= window.opens) or (
        (day - 1) % 7 in window.days and minute < window.closes
    )


@given(
    st.lists(WINDOWS, min_size=1, max_size=2),
    st.sampled_from(["03-25", "09-02", "09-30"]),
    st.integers(1, 900),
)
@pytest.mark.slow
def test_windows_agree_with_reading_the_clock_every_quarter_of_an_hour(some, day, quarters):
    times = [at(f"{day} 00:00") + 900 * quarter for quarter in range(quarters)]
    opened = [time for time in times if any(on_the_wall(window, time) for window in some)]
    assert [time for time in times if is_open(some, time)] == opened
    chance = last_safe(some, times[0], times[-1])
    assert chance.cannot_wait == (not opened)
    if opened:
        assert opened[-1] - 900 <= chance.time <= times[-1]
        assert any(on_the_wall(window, chance.time) for window in some)


@given(WINDOWS)
def test_a_window_reads_back_as_it_is_printed(window):
    assert parse_window(str(window)) == window


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("friday 21:00 \u2013 5:00  europe/rome", "Fri 21:00-05:00 Europe/Rome"),
        ("Sat, Sun", "Sat-Sun 00:00-24:00 UTC"),
        ("Fri-Mon,We 2-4 America/Port-au-Prince", "Wed,Fri-Mon 02:00-04:00 America/Port-au-Prince"),
        ("daily 22:00-00:00", "22:00-00:00 UTC"),
        ("Sun Etc/GMT-2", "Sun 00:00-24:00 Etc/GMT-2"),
    ],
)
def test_windows_are_read_as_people_write_them(text, canonical):
    assert str(parse_window(text)) == canonical


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "opening and a closing time"),
        ("Mon 22:00", "opening and a closing time"),
        ("10pm-5am", "24-hour clock"),
        ("Mon 25:00-03:00", "25:00 is not a time"),
        ("Mon 02:60-03:00", "02:60 is not a time"),
        ("02:00-02:00", "closes as it opens"),
        ("24:00-02:00", "cannot open at 24:00"),
        ("Mon-Fry 02:00-03:00", '"Fry" is not a day'),
        ("02:00-03:00 Europe/Roma", "time zone"),
        ("02:00-03:00 Europe", "time zone"),
        ("02:00-03:00 ../zone", "time zone"),
    ],
)
def test_a_bad_window_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_window(text)


def test_scheduling_does_not_load_numpy():
    source = "import sys, policies.slots; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", source], check=False).returncode == 0
