import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from advisor.core.wording import DAY
from collectors.systemd.journal import endings
from tests.support.journals import (
    EXITED,
    FAILED,
    OOMD,
    STARTED,
    STARTING,
    STOPPED,
    STOPPING,
    SUCCEEDED,
    entry,
)


def outcome_after(*messages):
    lines = [entry(0, STARTED), *(entry(50, message, **fields) for message, fields in messages)]
    (ending,) = endings(lines)
    assert (ending.key, ending.started, ending.ended) == ("a", 0, 50)
    return ending.outcome


def test_lives_cut_off_by_an_age_limit_are_no_failures():
    lines = []
    for day in range(10):
        lines += [
            entry(day * DAY, STARTED, str(day)),
            entry((day + 1) * DAY, EXITED, str(day), EXIT_STATUS="143", COMMAND="ExecStart"),
            entry((day + 1) * DAY, FAILED, str(day), UNIT_RESULT="timeout"),
            entry((day + 1) * DAY, STOPPED, str(day)),
        ]
    assert [(end.ended - end.started, end.outcome) for end in endings(lines)] == [(DAY, "restart")] * 10


@pytest.mark.parametrize("result", ["oom-kill", "signal", "core-dump", "watchdog", "exit-code"])
def test_failure_stays_a_crash_though_the_automatic_restart_logs_a_stop(result):
    assert outcome_after((FAILED, {"UNIT_RESULT": result}), (STOPPED, {})) == "crash"


def test_kill_by_oomd_is_a_crash():
    assert outcome_after((OOMD, {}), (FAILED, {"UNIT_RESULT": "signal"})) == "crash"


@pytest.mark.parametrize("result", ["signal", "timeout", "exit-code"])
def test_stop_that_goes_badly_is_still_planned(result):
    assert outcome_after((STOPPING, {}), (FAILED, {"UNIT_RESULT": result})) == "restart"


def test_clean_or_requested_exit_is_unexplained():
    assert outcome_after((SUCCEEDED, {})) == "unknown"
    assert (
        outcome_after((EXITED, {"EXIT_STATUS": "143"}), (FAILED, {"UNIT_RESULT": "exit-code"})) == "unknown"
    )


def test_failed_start_and_running_invocation_are_no_endings():
    lines = [entry(0, STARTING), entry(1, FAILED, UNIT_RESULT="exit-code"), entry(2, STARTED, "b")]
    assert endings(lines) == []


def test_null_repeated_and_binary_fields_are_borne():
    failed = entry(9, FAILED, UNIT_RESULT=["oom-kill", "oom-kill"], COMMAND=None, EXIT_STATUS=[255, 0])
    (ending,) = endings(["-- No entries --", "[]", failed])
    assert (ending.outcome, ending.started) == ("crash", None)


_VALUES = st.sampled_from([None, 7, "", "7", "x", "9" * 400, [], [[]], ["7"], {}, FAILED])
_NAMES = st.sampled_from(["MESSAGE_ID", "INVOCATION_ID", "UNIT_RESULT", "__REALTIME_TIMESTAMP"])


@given(st.lists(st.text('{}[]":,1 ') | st.dictionaries(_NAMES, _VALUES).map(json.dumps)))
def test_rubbish_between_entries_changes_nothing(rubbish):
    lines = [entry(0, STARTED, "invocation"), *rubbish, entry(5, SUCCEEDED, "invocation")]
    first, *_ = endings(lines)
    assert (first.started, first.ended) == (0, 5)
