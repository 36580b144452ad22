import itertools
import math

import pytest

from advisor.core.wording import DAY, HOUR
from advisor.store import Action, Forecast, ForecastRecord, Life, Store
from collectors.base import OOM_CAUSE, WORKER_KEY, Ending
from tests.support.scrapes import START, scrape, spans, stored


@pytest.fixture
def local(path):
    """For rules that no query takes part in, one kind of database is enough."""
    with Store.open(str(path)) as store:
        yield store


def test_a_life_survives_a_restart_of_the_daemon(database):
    for after in (10, 20):
        with Store.open(database) as store:
            store.add([scrape(after, run=("a", 0))])
    with Store.open(database) as store:
        store.add([scrape(40, run=("b", 30))])
        assert spans(store) == [(0, 25, "unknown"), (30, None, None)]


def test_a_life_that_ended_unwatched_is_not_credited_with_the_gap(local):
    local.add([scrape(100, run=("a", 0)), scrape(DAY, run=("b", DAY - 10))])
    assert local.lives("web")[0].duration == 130


def test_a_life_that_only_seemed_to_end_goes_on(store):
    store.add([scrape(10, run=("a", 0)), scrape(20, None, down="no pidfile")])
    assert spans(store) == [(0, 15, "unknown")]
    store.add([scrape(30, run=("a", 0))])
    assert spans(store) == [(0, None, None)]


def test_a_successor_that_overlaps_does_not_own_its_predecessor_s_samples(local):
    local.add([scrape(100, run=("a", 0)), scrape(110, run=("b", 50))])
    first, second = local.lives("web")
    assert START + 100 <= first.ended <= second.started < START + 110


def test_an_ending_counts_once_however_late_and_often_it_is_reported(store):
    killed = Ending("a", START + 12, "crash", "out of memory\0\udcff")
    store.add([scrape(10, run=("a", 0)), scrape(20, run=("b", 15))])
    for after in (30, 40):
        store.add([scrape(after, run=("b", 15), endings=[killed, Ending("a", START + 14, "unknown")])])
    assert spans(store) == [(0, 12, "crash"), (15, None, None)]
    assert store.lives("web")[0].cause.startswith("out of memory")


def test_lives_from_before_the_daemon_come_with_their_endings(store):
    earlier = [
        Ending(str(day), START - day * DAY, "restart", started=START - (day + 1) * DAY) for day in (1, 2)
    ]
    store.add([scrape(10, run=("a", 0), endings=earlier)])
    assert spans(store, last=2) == [(-2 * DAY, -DAY, "restart"), (0, None, None)]


@pytest.mark.slow
@pytest.mark.parametrize("said_at", [880, 1004, 1100])
@pytest.mark.parametrize("label_first", [True, False])
def test_a_label_finds_its_life_before_or_after_the_end_is_seen(local, said_at, label_first):
    local.add([scrape(1000, run=("a", 0))])
    steps = [
        lambda: local.label("web", START + said_at, "crash"),
        lambda: local.add([scrape(1015, run=("b", 1010))]),
    ]
    for step in steps if label_first else reversed(steps):
        step()
    assert [life.outcome for life in local.lives("web")] == ["crash", None]


def test_a_label_far_from_any_end_changes_nothing(local):
    local.label("web", START + 500, "restart")
    local.add([scrape(1000, run=("a", 0)), scrape(1015, run=("b", 1010))])
    assert spans(local) == [(0, 1005, "unknown"), (1010, None, None)]


def test_labels_of_quick_successive_lives_go_each_to_its_own(local):
    outcomes = ["crash", "restart", "restart", "crash", "restart"]
    for number, outcome in enumerate(outcomes):
        local.add([scrape(3 * number + 2, run=(str(number), 3 * number))])
        local.label("web", START + 3 * number + 2.5, outcome, source="systemd")
    local.add([scrape(16, None, down="stopped")])
    assert [(life.duration, life.outcome) for life in local.lives("web")] == [
        (2.5, each) for each in outcomes
    ]


@pytest.mark.parametrize("order", list(itertools.permutations(range(2))))
def test_a_planned_stop_that_needed_a_kill_is_no_crash(local, order):
    said = [(START + 910, "restart", "deploy", "operator"), (START + 1001, "crash", "signal", "systemd")]
    for place in order:
        local.label("web", *said[place])
    local.add([scrape(1000, run=("a", 0)), scrape(1015, run=("b", 1010))])
    assert local.lives("web")[0] == Life("a", START, START + 1001, "restart", "deploy")


def test_an_operator_can_correct_a_label(local):
    local.add([scrape(1000, run=("a", 0)), scrape(1015, run=("b", 1010))])
    local.label("web", START + 1020, "crash")
    local.label("web", START + 1060, "restart")
    assert local.lives("web")[0].outcome == "restart"


def test_labels_alone_make_lives(store):
    for after, outcome in ((0, "restart"), (DAY, "crash"), (3 * DAY, "restart")):
        store.label("web", START + after, outcome)
    assert spans(store) == [(0, DAY, "crash"), (DAY, 3 * DAY, "restart"), (3 * DAY, None, None)]


def test_labels_tell_the_lives_that_passed_while_the_daemon_was_stopped(local):
    local.add([scrape(10, run=("a", 0))])
    local.label("web", START + DAY, "crash", source="systemd")
    local.label("web", START + 2 * DAY, "restart", source="systemd")
    local.add([scrape(3 * DAY, run=("c", 2 * DAY + 1))])
    assert spans(local) == [(0, DAY, "crash"), (DAY, 2 * DAY, "restart"), (2 * DAY + 1, None, None)]


@pytest.mark.parametrize(
    ("result", "outcome"), [("done", "restart"), ("failed", "unknown"), ("dry_run", "unknown")]
)
def test_an_action_that_ran_is_a_planned_restart(store, result, outcome):
    action = store.save_action(Action(target="web", time=START + 400, finished=START + 1012, result=result))
    store.add([scrape(1000, run=("a", 0)), scrape(1015, run=("b", 1010))])
    assert store.lives("web")[0].outcome == outcome
    assert store.actions("web") == [action]


def test_importing_adds_only_the_lives_that_are_new(store):
    store.add([scrape(1000, run=("a", 0)), scrape(1015, None, down="gone")])
    past = [
        Life("old", START - DAY, START - HOUR, "crash"),
        Life("a again", START + 1, START + 1001, "crash"),
    ]
    assert [store.import_lives("web", past) for _ in range(2)] == [1, 0]
    assert [life.key for life in store.lives("web")] == ["old", "a"]


def test_a_forecast_is_late_only_if_a_crash_came_first(store):
    ends = [(50, "crash"), (150, "crash"), (50, "restart"), (150, "restart"), (50, "unknown")]
    for number, (lasted, outcome) in enumerate(ends):
        start, key = 1000 * number, str(number)
        store.add([scrape(start + 10, run=(key, start))])
        for made in (10, 20):
            store.keep_forecasts([Forecast("web", "memory", START + start + made, START + start + 100, 0.05)])
        store.add(
            [
                scrape(
                    start + lasted, None, down="gone", endings=[Ending(key, START + start + lasted, outcome)]
                )
            ]
        )
    assert store.forecast_record("web") == ForecastRecord(judged=3, late=1)


def test_a_forecast_holds_once_the_present_life_has_passed_it(store):
    store.add([scrape(10, run=("a", 0))])
    store.keep_forecasts([Forecast("web", "memory", START + 10, START + 100, 0.05)])
    assert store.forecast_record("web").judged == 0
    store.add([scrape(101, run=("a", 0))])
    assert store.forecast_record("web") == ForecastRecord(judged=1, late=0)


def test_state_is_kept_by_kind_and_key(store):
    store.put_state("advice", {"web": {"due": True}, "db": 1})
    store.put_state("pause", {"web": None})
    store.put_state("advice", {"db": [2]})
    assert store.state("advice") == {"web": {"due": True}, "db": [2]}
    store.put_state("advice", {"new": "\0"}, replace=True)
    assert store.state("advice") == {"new": "\0"}
    store.delete_state("advice", ["new"])
    assert (store.state("advice"), store.state("pause")) == ({}, {"web": None})


@pytest.mark.parametrize("helped", [None, False, True])
def test_a_reload_that_brought_the_index_down_ends_a_life(local, helped):
    local.add([scrape(second, run=("a", 0)) for second in (10, 2000)])
    local.save_action(
        Action(target="web", time=START + 1000, finished=START + 1002, result="done", helped=helped)
    )
    assert spans(local) == ([(0, 1000, "restart"), (1002, None, None)] if helped else [(0, None, None)])
    assert local.lives("web")[-1].key == "a"


def a_life(store, *, ended, outcome, cause="", forecasts=(), seen=None):
    """From 0 to `ended`, last seen a second before, with (time, restart time, index) forecasts."""
    store.add([scrape(1, run=("a", 0))])
    for time, restart_at, index in forecasts:
        store.keep_forecasts([Forecast("web", index, START + time, START + restart_at, 0.05)])
    store.add([scrape(seen or ended - 1, run=("a", 0))])
    store.add([scrape(ended + 1, None, down="gone", endings=[Ending("a", START + ended, outcome, cause)])])


@pytest.mark.parametrize(
    ("forecasts", "cause", "expected"),
    [
        ([(10, 100, "memory"), (90, 300, "memory"), (150, 600, "memory")], "", (1, 1)),
        ([(10, 900, "memory"), (90, 300, "memory"), (150, 180, "memory")], "", (1, 0)),
        ([(10, 100, "memory"), (90, math.inf, "memory")], "", (1, 1)),
        ([(10, 100, "memory"), (20, math.inf, "memory"), (30, 30, "memory")], "", (1, 0)),
        ([(10, 900, "memory"), (10, 150, "threads")], "", (1, 0)),
        ([(10, math.inf, "memory")], OOM_CAUSE, (1, 1)),
        ([(10, math.inf, "memory")], "killed by SIGSEGV", (0, 0)),
    ],
    ids=["receded", "corrected", "withdrawn", "due again", "earliest index", "missed", "no aging crash"],
)
def test_a_life_that_crashed_counts_once_by_the_advice_that_stood_at_its_end(
    local, forecasts, cause, expected
):
    a_life(local, ended=200, outcome="crash", cause=cause, forecasts=forecasts)
    assert local.forecast_record("web") == ForecastRecord(*expected)


def test_a_life_that_the_advisor_restarted_was_in_time(local):
    local.save_action(Action(target="web", time=START + 199, finished=START + 201, result="done"))
    a_life(local, ended=200, outcome="unknown", forecasts=[(190, 205, "memory")])
    assert local.forecast_record("web") == ForecastRecord(judged=1, late=0)


def test_the_lives_of_a_file_keep_a_forecast_each(store):
    for start, outcome in ((0, "restart"), (100, "crash"), (200, "crash")):
        store.label("web", START + start, outcome)
        store.keep_forecasts([Forecast("web", "size", START + start + 10, START + start + 150, 0.05)])
    assert store.forecast_record("web") == ForecastRecord(judged=2, late=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("result", "began", "finished", "told", "cause", "booked"),
    [
        ("done", 995, 1001, "crash", "memory reached its limit", "restart"),
        ("done", 995, 1001, "crash", OOM_CAUSE, "crash"),
        ("done", 900, 901, "crash", "memory reached its limit", "crash"),
        ("done", 900, 901, "unknown", "", "restart"),
        ("timeout", 900, 901, "crash", "memory reached its limit", "crash"),
        ("timeout", 900, 1200, "crash", "killed by SIGABRT", "crash"),
        ("timeout", 900, 901, "unknown", "", "unknown"),
        ("timeout", 900, 1200, "unknown", "", "restart"),
        ("done", 1100, 1101, "crash", "killed by SIGABRT", "crash"),
        ("done", 1100, 1101, "unknown", "", "unknown"),
        ("cancelled", 995, 1001, "crash", "killed by SIGABRT", "crash"),
        ("shared", 995, 1001, "crash", "memory reached its limit", "restart"),
    ],
)
def test_an_end_is_planned_only_if_the_command_caused_it(local, result, began, finished, told, cause, booked):
    local.save_action(Action(target="web", time=START + began, finished=START + finished, result=result))
    a_life(local, ended=1010, seen=994, outcome=told, cause=cause)
    assert local.lives("web")[0].outcome == booked


def test_a_kill_for_memory_that_systemd_reports_outweighs_the_command(local):
    local.save_action(Action(target="web", time=START + 999, finished=START + 1002, result="done"))
    local.label("web", START + 1001, "crash", OOM_CAUSE, "systemd")
    local.add([scrape(998, run=("a", 0)), scrape(1015, run=("b", 1010))])
    assert local.lives("web")[0].outcome == "crash"


def test_a_worker_s_crash_is_kept_apart_from_the_target_s_lives(store):
    crashed = [Ending(f"{WORKER_KEY}{pid}", START + 5, "crash", "killed by SIGABRT") for pid in (7, 8)]
    store.add([scrape(second, run=("a", 0), endings=crashed) for second in (10, 20)])
    assert spans(store) == [(0, None, None)]
    assert [life.cause for life in store.worker_crashes("web")] == ["killed by SIGABRT"] * 2
    assert store.targets() == ["web"]


def test_history_carries_over_to_a_new_name_but_overwrites_none(store):
    store.add([scrape(10, 1, target="old", run=("a", 0)), scrape(10, 7, target="other")])
    assert not store.rename("old", "other")
    assert [store.rename("old", "web") for _ in range(2)] == [True, False]
    store.add([scrape(20, 2, run=("a", 0))])
    assert (stored(store), spans(store)) == ([(10, 1), (20, 2)], [(0, None, None)])
    assert store.targets() == ["other", "web"]
