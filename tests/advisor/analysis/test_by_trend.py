import numpy as np
import pytest

from advisor.analysis.analyse import analyse
from advisor.analysis.history import History
from advisor.analysis.method import Index, Subject
from advisor.core.settings import Settings
from collectors.base import Reading

DAY = 86_400.0
TIMES = 1.8e9 + np.arange(0, 12 * DAY, 1800)
CRASH = TIMES[0] + 9 * DAY - 900


def index(values, limit):
    return Index(
        History(TIMES, values, restarts=[CRASH + 1], crashes=[CRASH]), Reading(values[-1], limit=limit)
    )


@pytest.mark.parametrize(("leak", "cautioned"), [(100, []), (0, ["memory"])])
def test_only_the_index_nearest_its_limit_has_to_account_for_a_crash(leak, cautioned):
    ages = (TIMES - TIMES[0]) % (9 * DAY)
    memory = 100 + leak * ages / DAY + np.random.default_rng(1).normal(0, 2, TIMES.size)
    indices = {"threads": index(np.full(TIMES.size, 4.0), 4096), "memory": index(memory, 1000)}
    results = analyse(Subject(now=TIMES[-1], indices=indices), Settings(), strict=True)
    assert [each.status.name for each in results if each.status.advice.caution] == cautioned
