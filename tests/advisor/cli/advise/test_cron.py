from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from advisor.core.errors import InputError
from advisor.output.snippets.cron import schedule
from policies.windows import parse_window

HOUR, DAY = 3600, 86_400


def longest_gap(fields):
    """Over a year in a zone with daylight saving, by the rules of crontab(5)."""

    def chosen(field, size):
        return range(0, size, int(field[2:] or 1)) if field[0] == "*" else [*map(int, field.split(","))]

    minutes, hours, dates, _, weekdays = map(chosen, fields.split(), (60, 24, 32, 13, 7))
    days = [datetime(2026, 1, 1, tzinfo=ZoneInfo("Europe/Rome")) + timedelta(days) for days in range(400)]
    days = [day for day in days if day.day in dates and day.isoweekday() % 7 in weekdays]
    runs = [day.replace(hour=hour, minute=minute) for day in days for hour in hours for minute in minutes]
    stamps = sorted({run.replace(fold=fold).timestamp() for run in runs for fold in (0, 1)})
    return max(later - run for run, later in pairwise(stamps))


@pytest.mark.slow
@pytest.mark.parametrize("hours", [0.4, 1, 2, 5, 12, 13, 24, 25, 60, 100, 7 * 24, 200, 17 * 24, 40 * 24])
def test_no_gap_is_too_long_and_none_needlessly_short(hours):
    assert hours * HOUR / 2.5 < longest_gap(schedule(hours * HOUR)[0]) <= hours * HOUR


def test_a_window_gives_the_time_and_the_fewest_of_its_days():
    fields, zone = schedule(4.5 * DAY, [parse_window("Mon-Fri 22:15-05:00 Europe/Rome")])
    assert (fields, zone) == ("15 22 * * 1,4", "Europe/Rome")


def test_what_cron_cannot_do_is_refused():
    with pytest.raises(InputError, match="no --window opens that often"):
        schedule(3 * DAY, [parse_window("Sun 02:00-03:00")])
    with pytest.raises(InputError, match="once a minute"):
        schedule(30)
