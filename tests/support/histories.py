"""Simulated services, and the advice on them as the pages take it."""

import numpy as np

from advisor.analysis.analyse import analyse
from advisor.analysis.history import History
from advisor.analysis.method import Index, Subject
from advisor.core.settings import Settings
from advisor.core.wording import DAY
from collectors.base import Reading
from tests.support.sizes import GIB, MIB
from tests.support.targets import NOW, target


def service(leak=96 * MIB, lives=(7,), seed=0):
    """Ten-minute samples of memory with a daily cycle, over lives of so many days. `leak` is per day."""
    random = np.random.default_rng(seed)
    ages = [np.arange(0, days * DAY, 600.0) for days in lives]
    leaked = np.concatenate([np.cumsum(random.gamma(0.1, 10 * leak / 144, len(age))) for age in ages])
    times = NOW + 600.0 * np.arange(1 - len(leaked), 1)
    warm = 500 * MIB - 200 * MIB * np.exp(-np.concatenate(ages) / 3600)
    return History(times, warm + leaked + MIB * random.normal(25 * np.sin(2 * np.pi * times / DAY), 8))


def advised(name, history, *, among=1, dated=True, limit=2.0 * GIB, lower_is_worse=False, **settings):
    memory = Index(history, Reading(history.values[-1], "bytes", limit), lower_is_worse)
    subject = Subject(now=NOW, indices={"memory": memory}, charts_among=among, dated=dated)
    (result,) = analyse(subject, Settings(**settings), strict=True)
    return target(name, [result.status], risk=Settings(**settings).risk, dated=dated)
