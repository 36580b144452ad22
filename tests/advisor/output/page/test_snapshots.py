import pytest

from advisor.config.target import AGE, SERVICE_RATE
from advisor.core.acting import Standing as Acting
from advisor.core.load import LoadAdvice
from advisor.core.snapshot import IndexStatus, Plan, TargetStatus
from advisor.output.page import phrases
from advisor.output.page.live import target_page
from advisor.output.page.snapshots import Detail, detailed, listed
from advisor.output.page.targets import Standing
from collectors.base import Reading
from policies.windows import parse_window
from tests.support.targets import DAY, GIB, NOW, history_chart, index, leak

READING = Reading(1.5 * GIB, "bytes", 2 * GIB, "its cgroup's memory.max")


def status(advice=None, name="memory", reading=READING, **fields):
    indices = [IndexStatus(name, reading, advice=advice or leak().advice, as_of=NOW)]
    return TargetStatus(name="web", indices=indices, **fields)


def page(status, **detail):
    return target_page(detailed(status, Detail(**detail)), NOW)


def test_the_plan_names_the_time_and_the_page_says_what_moved_it():
    window = parse_window("Mon 22:00-23:00 UTC")
    text = page(status(plan=Plan(NOW + 4 * DAY, NOW + 5 * DAY, "risk", "memory"), windows=[window]))
    for expected in ("Restart at", "(in 4 d) to keep the crash risk under 5%", "forward from", str(window)):
        assert expected in text


def test_an_index_that_is_due_is_not_shown_as_due_until_the_plan_is():
    plan = Plan(NOW + DAY, NOW + DAY, "risk", "memory")
    assert Standing(listed(status(leak(0, due=True).advice, plan=plan))).status == "aging"


def test_the_latest_reading_is_shown_with_the_source_of_its_limit():
    text = page(status())
    assert "1.5 GiB of 2 GiB" in text
    assert "The limit is its cgroup&#39;s memory.max" in text


def test_advice_from_past_lives_has_its_curve_but_no_level():
    by_age = status(index("aging", level=9 * DAY, limit=None).advice, AGE, None)
    (shown,) = detailed(by_age, Detail({AGE: [history_chart()]})).indices
    assert (shown.name, phrases.level(shown), len(shown.charts)) == ("past lives", "", 1)


def test_advice_from_load_shows_what_to_expect():
    figures = {"restart_after_requests": 12_500, "availability": 0.99951, "loss_probability": 0.002}
    load = LoadAdvice(verdict="aging", reason="", policy="count", as_of=NOW, started=NOW, **figures)
    text = page(status(name=SERVICE_RATE, reading=None, load=load))
    for expected in ("12,500 requests", "99.951%", "0.2%"):
        assert expected in text


@pytest.mark.parametrize(
    ("acting", "needs_a_look"),
    [
        (Acting(why="Because.", halted=True), True),
        (Acting(why="Because.", held="daily_cap"), True),
        (Acting(why="Because."), False),
    ],
)
def test_a_restart_that_is_held_back_is_explained(acting, needs_a_look):
    assert page(status(acting=acting)).count("Because.") == 1
    assert ("attention" in Standing(listed(status(acting=acting))).groups()) == needs_a_look


def test_a_target_that_cannot_be_read_says_why_once():
    indices = [IndexStatus(name, problem="Permission denied.") for name in ("memory", "threads")]
    assert page(TargetStatus(name="web", indices=indices)).count("Permission denied.") == 1


def test_a_target_that_is_down_shows_the_history_of_every_index_that_it_had():
    indices = [IndexStatus(name, problem="Ended.") for name in ("memory", "threads")]
    charts = {"memory": [history_chart()], "address_space": [history_chart()]}
    shown = detailed(TargetStatus(name="web", indices=indices, down="Ended."), Detail(charts)).indices
    assert {index.name: index.charts for index in shown} == charts


def test_the_advice_is_still_shown_when_the_charts_fail():
    text = page(status(), problem="The worker is busy.")
    assert "The worker is busy." in text
    assert "The reason why memory is aging." in text
