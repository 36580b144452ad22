import numpy as np
import pytest

from advisor.analysis.analyse import analyse
from advisor.analysis.history import History
from advisor.analysis.method import Index, Subject
from advisor.core.settings import Settings
from collectors.base import Reading

DAY, KIB = 86_400, 1024
TIMES = 1.7e9 + np.arange(0, 4 * DAY, 300)
SERVED = np.cumsum(300 * (1 + 0.7 * np.sin(2 * np.pi * TIMES / DAY)))


def memory_status(growth):
    warm_up = -3e8 * np.exp(-(TIMES - TIMES[0]) / 3000)
    values = 5e8 + warm_up + growth + np.random.default_rng(1).normal(0, 1e7, TIMES.size)
    index = Index(History(TIMES, values), Reading(values[-1], "bytes", 2e10))
    subject = Subject(now=TIMES[-1], indices={"memory": index}, counters={"requests": History(TIMES, SERVED)})
    (result,) = analyse(subject, Settings(), strict=True)
    return result.status


def test_a_leak_in_each_request_is_said_per_request():
    status = memory_status(12 * KIB * SERVED)
    assert (status.fit.favoured_clock, status.fit.growth_per_request) == (
        "work",
        pytest.approx(12 * KIB, 0.02),
    )
    assert "KiB a request" in status.advice.reason


def test_a_leak_that_ignores_the_load_is_not():
    status = memory_status(12 * KIB * (TIMES - TIMES[0]))
    assert (status.fit.favoured_clock, status.fit.growth_per_request) == ("time", None)
    assert "request" not in status.advice.reason
