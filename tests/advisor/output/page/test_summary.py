import pytest

from advisor.core.acting import ActingStatus as Acting
from advisor.core.fit import Expected, Fit
from advisor.core.snapshot import AGE, SERVICE_RATE, Detail, IndexStatus, Plan, TargetStatus
from advisor.output.page import phrases
from advisor.output.page.live import target_page
from advisor.output.page.summary import Summary
from collectors.base import Diagnosis, Part, Reading
from policies.windows import parse_window
from tests.support.targets import DAY, GIB, NOW, history_chart, index, leak

READING = Reading(1.5 * GIB, "bytes", 2 * GIB, "its cgroup's memory.max")


def status(advice=None, name="memory", reading=READING, **fields):
    indices = [IndexStatus(name, reading, advice=advice or leak().advice, as_of=NOW)]
    return TargetStatus(name="web", indices=indices, **fields)


def page(status, **detail):
    return target_page(Summary(status, Detail(**detail)), NOW)


def test_the_plan_names_the_time_and_the_page_says_what_moved_it():
    window = parse_window("Mon 22:00-23:00 UTC")
    text = page(status(plan=Plan(NOW + 4 * DAY, NOW + 5 * DAY, "risk", "memory"), windows=[window]))
    for expected in ("Restart at", "(in 4 d) to keep the crash risk under 5%", "forward from", str(window)):
        assert expected in text


def test_an_index_that_is_due_is_not_shown_as_due_until_the_plan_is():
    plan = Plan(NOW + DAY, NOW + DAY, "risk", "memory")
    assert Summary(status(leak(0, due=True).advice, plan=plan)).status == "aging"


def test_the_latest_reading_is_shown_with_the_source_of_its_limit():
    text = page(status())
    assert "1.5 GiB of 2 GiB" in text
    assert "The limit is its cgroup&#39;s memory.max" in text


def test_advice_from_past_lives_has_its_curve_but_no_level():
    by_age = status(index("aging", level=9 * DAY, limit=None).advice, AGE, None)
    (shown,) = Summary(by_age, Detail({AGE: [history_chart()]})).indices()
    assert (phrases.title(shown), phrases.level(shown), len(shown.charts)) == ("past lives", "", 1)


def test_advice_from_load_shows_what_to_expect():
    figures = {"restart_after_requests": 12_500, "availability": 0.99951, "loss_probability": 0.002}
    slowing = status(name=SERVICE_RATE, reading=None)
    slowing.indices[0].expected = [
        Expected(policy="count", **figures),
        Expected(policy="never", availability=0.9),
    ]
    text = page(slowing)
    for expected in ("12,500 requests", "99.951%", "0.2%", "never restart", "90%"):
        assert expected in text


@pytest.mark.parametrize(
    ("acting", "needs_attention"),
    [
        (Acting(why="Because.", halted=True), True),
        (Acting(why="Because.", held="daily_cap"), True),
        (Acting(why="Because."), False),
    ],
)
def test_a_restart_that_is_held_back_is_explained(acting, needs_attention):
    assert page(status(acting=acting)).count("Because.") == 1
    assert ("attention" in Summary(status(acting=acting)).groups()) == needs_attention


def test_the_fitted_model_and_what_is_leaking_are_shown():
    web = status()
    web.indices[0].fit = Fit(
        "weibull", {"shape": 3.2, "scale_seconds": 4 * DAY}, growth_per_request=12 * 1024
    )
    web.indices[0].diagnosis = Diagnosis(
        "Sockets.", [Part("sockets in CLOSE_WAIT", 900, "count", 400, 42, "web")]
    )
    text = page(web)
    for expected in ("Weibull", "shape 3.2, scale 4 days", "12 KiB a request", "web (pid 42)", "+400"):
        assert expected in text


def test_no_risk_is_stated_under_a_limit_in_doubt():
    doubted = Reading(GIB, "bytes", 2 * GIB, limit_doubt="Its heap limit is not known.")
    text = page(status(reading=doubted, plan=Plan(NOW + DAY, NOW + DAY, "risk", "memory")))
    assert "at the latest" in text
    assert "crash risk" not in text


def test_a_target_that_cannot_be_read_says_why_once():
    indices = [IndexStatus(name, problem="Permission denied.") for name in ("memory", "threads")]
    assert page(TargetStatus(name="web", indices=indices)).count("Permission denied.") == 1


def test_a_target_that_is_down_shows_the_history_of_every_index_that_it_had():
    indices = [IndexStatus(name, problem="Ended.") for name in ("memory", "threads")]
    charts = {"memory": [history_chart()], "address_space": [history_chart()]}
    shown = Summary(TargetStatus(name="web", indices=indices, down="Ended."), Detail(charts)).indices()
    assert {index.name: index.charts for index in shown} == charts


def test_the_advice_is_still_shown_when_the_charts_fail():
    text = page(status(), problem="The worker is busy.")
    assert "The worker is busy." in text
    assert "The reason why memory is aging." in text
