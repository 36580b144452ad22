import pytest

from advisor.core.snapshot import IndexStatus
from advisor.output.page import phrases
from advisor.output.page.report import Table
from collectors.base import Reading
from tests.support.targets import DAY, GIB, HOUR, index, leak


@pytest.mark.parametrize(
    ("earliest", "latest", "expected"),
    [
        (5.9 * DAY, 8.8 * DAY, "90%: 5.9 to 8.8 days"),
        (20 * HOUR, 3 * DAY, "90%: 20 hours to 3 days"),
        (3 * DAY, None, "90%: 3 days or later"),
        (3 * DAY, float("inf"), "90%: 3 days or later"),
    ],
)
def test_the_range_of_the_crash_names_its_units(earliest, latest, expected):
    assert phrases.crash_range(earliest, latest) == expected


def test_a_reading_newer_than_the_advice_is_the_one_shown():
    assert (
        phrases.level(IndexStatus("", Reading(1.5 * GIB, "bytes", 2 * GIB), advice=leak().advice))
        == "1.5 GiB of 2 GiB"
    )


def test_free_memory_is_no_share_of_its_limit():
    free = IndexStatus("", Reading(3 * GIB, "bytes", GIB), lower_is_worse=True)
    assert phrases.level(free) == "3 GiB, limit 1 GiB"


def test_only_an_aging_index_shows_a_growth_rate():
    assert (phrases.growth(leak()), phrases.growth(index(growth_per_second=1.0))) == ("+96 MiB a day", "")


def test_columns_of_figures_are_told_from_columns_of_words():
    rows = [("weibull", "-59.4", "good", "3 days"), ("gamma", "", "2 lives short", "never")]
    assert phrases.figure_columns(Table(rows, ("Model", "Fit", "Note", "Restart"))) == [1, 3]
