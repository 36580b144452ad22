"""The jobs' timing, on the real scheduler."""

import threading
import time

import pytest

from advisor.daemon.schedule import Schedule
from tests.support.programs import eventually

pytestmark = pytest.mark.slow


def test_closing_waits_for_a_job_that_hurries_another_meanwhile():
    schedule, began, ran = Schedule(), threading.Event(), []

    def other():
        ran.append("other")

    def slow():
        began.set()
        time.sleep(0.3)
        schedule.hurry(other)
        ran.append("slow")

    schedule.every(3600, other, first=3600)
    schedule.every(3600, slow)
    assert began.wait(60)
    schedule.pause()
    closing = threading.Thread(target=schedule.close, daemon=True)
    closing.start()
    closing.join(20)
    assert (closing.is_alive(), ran) == (False, ["slow"])


def test_setting_a_job_again_and_again_does_not_put_it_off():
    schedule, ran = Schedule(), threading.Event()
    try:
        assert eventually(lambda: schedule.every(3600, ran.set, first=0.3) or ran.is_set(), 20, every=0.01)
    finally:
        schedule.pause()
        schedule.close()


def test_a_second_run_goes_on_while_the_first_is_stuck():
    schedule, release, runs = Schedule(), threading.Event(), []

    def job():
        runs.append(None)
        if len(runs) == 1:
            release.wait(120)

    schedule.every(0.01, job, at_once=2)
    try:
        assert eventually(lambda: len(runs) > 5)
    finally:
        release.set()
        schedule.pause()
        schedule.close()
