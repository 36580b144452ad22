import random
from dataclasses import replace

import pytest

from advisor.output.page.listing import select
from advisor.output.page.summary import Summary
from tests.support.targets import DAY, NOW, by_urgency, fleet, index, leak, target


def names(targets, now=NOW, **query):
    return [row.target.name for row in select(map(Summary, targets), now, **query).rows]


def test_targets_come_most_urgent_first_in_whatever_order_they_are_given():
    shuffled = random.Random(1).sample(by_urgency(), len(by_urgency()))
    assert names(shuffled) == [each.name for each in by_urgency()]


@pytest.mark.parametrize(
    ("group", "expected"),
    [
        ("due", ["due"]),
        ("attention", ["cannot-wait", "down", "near-limit", "stale", "failing"]),
        ("aging", ["due", "cannot-wait", "tomorrow", "next-week"]),
        ("learning", ["learning"]),
        ("stable", ["near-limit", "stale", "fuller", "emptier"]),
    ],
)
def test_a_group_lists_its_own_targets(group, expected):
    assert names(by_urgency(), group=group) == expected


def test_a_search_needs_every_word_in_any_order_and_letter_case():
    assert names(by_urgency(), search="LIMIT near") == ["near-limit"]


def test_the_counts_do_not_depend_on_the_search():
    listing = select(map(Summary, fleet(50)), NOW, search="0004")
    assert (listing.matches, listing.counts["all"], listing.counts["aging"]) == (11, 50, 5)


def test_pages_hold_every_target_once_and_a_page_past_the_end_is_the_last():
    pages = [names(fleet(250), page=page) for page in (1, 2, 3, 9)]
    assert sorted(pages[0] + pages[1] + pages[2]) == [each.name for each in fleet(250)]
    assert pages[3] == pages[2]


def test_recordings_from_different_years_are_ordered_by_the_time_that_each_had_left():
    old = target("old", [replace(leak(5 * DAY), as_of=NOW - 400 * DAY)])
    assert names([old, target("new", [leak(DAY)])], now=None) == ["new", "old"]


def test_the_most_urgent_index_leads():
    summary = Summary(target("web", [index(name="threads"), index("learning", "descriptors"), leak()]))
    assert [each.name for each in summary.indices()] == ["memory", "descriptors", "threads"]
    assert summary.restart_at == NOW + 5.375 * DAY


def test_the_plan_of_the_whole_target_overrules_its_indices():
    disk = target("disk", [leak(0, due=True)], plan=None)
    assert (Summary(disk).status, Summary(disk).restart_at) == ("aging", None)
