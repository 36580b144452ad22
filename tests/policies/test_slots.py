import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies.slots import assign_slots
from policies.windows import is_open, parse_window

HOUR, DAY = 3600, 86_400
NOW = 1_767_268_800
"""A Thursday, at noon."""
NIGHTLY = [parse_window("02:00-03:00")]


def times(slots):
    return {name: slot.time for name, slot in slots.items()}


def test_identical_replicas_get_spaced_slots_that_end_at_their_deadline():
    deadline = NOW + DAY
    for names in ("abcd", "dbca"):
        slots = assign_slots(dict.fromkeys(names, deadline), 60, now=NOW)
        assert times(slots) == {"a": deadline - 180, "b": deadline - 120, "c": deadline - 60, "d": deadline}


def test_replicas_that_are_far_apart_keep_their_own_times():
    deadlines = {"a": NOW + DAY, "b": NOW + HOUR}
    assert times(assign_slots(deadlines, 60, now=NOW)) == deadlines


def test_slots_settle_although_the_deadlines_wobble():
    draw, slots, seen = random.Random(1), {}, []
    for step in range(100):
        deadlines = {name: NOW + DAY + draw.choice([-40, 0, 40]) for name in "abcd"}
        slots = times(assign_slots(deadlines, 60, now=NOW + 300 * step, previous=slots))
        seen.append(slots)
    assert all(new[name] <= old[name] for old, new in pairwise(seen) for name in "abcd")
    assert seen[20:] == [slots] * 80


def test_the_others_stay_when_one_has_been_restarted():
    deadlines = dict.fromkeys("abcd", NOW + 180)
    before = times(assign_slots(deadlines, 60, now=NOW))
    del before["a"]
    after = times(assign_slots(deadlines | {"a": NOW + DAY}, 60, now=NOW + 5, previous=before))
    assert after == before | {"a": NOW + DAY}


def test_a_slot_follows_a_deadline_that_has_moved_far_away():
    before = times(assign_slots(dict.fromkeys("ab", NOW + HOUR), 60, now=NOW))
    after = times(assign_slots({"a": NOW + DAY, "b": NOW + HOUR}, 60, now=NOW, previous=before))
    assert after == {"a": NOW + DAY, "b": NOW + HOUR}


def test_replicas_that_overfill_a_window_go_to_the_one_before_or_cannot_wait():
    windows = dict.fromkeys("abcde", NIGHTLY)
    slots = assign_slots(dict.fromkeys("abcde", NOW + 2 * DAY), 1800, now=NOW, windows=windows)
    assert [(slots[name].time - NOW) / HOUR for name in "abcde"] == [13.5, 14, 14.5, 38, 38.5]
    assert [name for name, slot in slots.items() if slot.cannot_wait] == ["a"]


def test_a_replica_pushed_out_of_its_window_does_not_drag_the_others_along():
    windows = {"b": NIGHTLY, "c": NIGHTLY}
    deadlines = {"a": NOW + 30 * HOUR, "b": NOW + 2 * DAY, "c": NOW + 2 * DAY}
    assert assign_slots(deadlines, HOUR, now=NOW, windows=windows)["a"].time == deadlines["a"]


def test_a_slot_whose_window_was_missed_moves_to_the_next_safe_one():
    deadlines, windows = dict.fromkeys("abc", NOW + 2 * DAY), dict.fromkeys("abc", NIGHTLY)
    before = times(assign_slots(deadlines, 1800, now=NOW, windows=windows))
    del deadlines["c"]
    after = assign_slots(deadlines, 1800, now=NOW + 15.1 * HOUR, windows=windows, previous=before)
    assert all(slot.time >= NOW + 38 * HOUR and not slot.cannot_wait for slot in after.values())


MOMENTS = st.integers(-4, 300).map(lambda quarter: NOW + 900 * quarter)
NAMES = st.sampled_from("abcdefgh")


@given(
    st.dictionaries(NAMES, MOMENTS),
    st.sampled_from([60, 1800, 4 * HOUR]),
    st.dictionaries(NAMES, st.sampled_from([NIGHTLY, [parse_window("Fri 21:00-05:00 Asia/Tokyo")]])),
    st.dictionaries(NAMES, MOMENTS),
)
@pytest.mark.slow
def test_slots_are_always_spaced_never_late_and_stable(deadlines, spacing, windows, previous):
    slots = assign_slots(deadlines, spacing, now=NOW, windows=windows, previous=previous)
    assert slots.keys() == deadlines.keys()
    assert all(later - earlier >= spacing for earlier, later in pairwise(sorted(times(slots).values())))
    for name, slot in slots.items():
        assert slot.time <= deadlines[name]
        assert slot.cannot_wait != is_open(windows.get(name, ()), max(slot.time, NOW))
    fresh = assign_slots(deadlines, spacing, now=NOW, windows=windows)
    assert assign_slots(deadlines, spacing, now=NOW, windows=windows, previous=times(fresh)) == fresh
