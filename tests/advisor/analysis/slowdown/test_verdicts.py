"""How often the final advice is wrong about short histories, on shapes whose sizes are drawn at random."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from advisor.analysis.slowdown.advice import advise_from_load
from advisor.core.settings import Settings
from tests.support.traffic import DAY, daily, history, wander

FRESH = 0.005
pytestmark = pytest.mark.slow
DAYS = (0.25, 1, 2, 3)


def wave(draw, periods):
    return 1 + draw.uniform(0.1, 0.3) * np.sin(2 * np.pi * (periods + draw.random()))


def step(draw, share):
    return draw.uniform(0.15, 0.6) * (share > draw.uniform(0.1, 0.95))


HEALTHY = {
    "a cache that fills": lambda draw, share, days: (
        1 - draw.uniform(0.3, 1.2) * np.expm1(-share / draw.uniform(0.04, 0.3))
    ),
    "a rise that ends": lambda draw, share, days: (
        1 + draw.uniform(0.3, 1.2) * np.minimum(share / draw.uniform(0.1, 0.7), 1)
    ),
    "a daily cycle": lambda draw, share, days: wave(draw, share * days),
    "a weekly cycle": lambda draw, share, days: wave(draw, share * days / 7),
    "another cycle": lambda draw, share, days: wave(draw, share / draw.uniform(0.1, 1)),
    "a wandering speed": lambda draw, share, days: np.exp(
        draw.uniform(0.1, 0.3) * wander(draw, share.size, draw.uniform(0.03, 0.3) * share.size)
    ),
    "one step": lambda draw, share, days: 1 + 1.6 * step(draw, share),
    "two steps": lambda draw, share, days: 1 + step(draw, share) + step(draw, share),
}
"""The factor on the time per request, over the share of the history that has passed."""
SLOWING = {
    "rate falls evenly": lambda draw, share, days: 1 / (1 - draw.uniform(0.5, 0.57) * share),
    "time rises evenly": lambda draw, share, days: 1 + draw.uniform(1, 1.3) * share,
    "ever faster": lambda draw, share, days: 1 + draw.uniform(1, 1.3) * share**2,
    "late": lambda draw, share, days: 1 + draw.uniform(1, 1.3) * np.maximum(2 * share - 1, 0),
    "after a warm-up": lambda draw, share, days: 1 - 0.3 * np.exp(-20 * share) + draw.uniform(1, 1.3) * share,
}


def verdicts(shapes, spans, seeds):
    """How often each shape gets each verdict."""
    found = Counter()
    for seed, (name, days, _) in enumerate(product(shapes, spans, range(seeds))):
        draw = np.random.default_rng([1, seed])

        def seconds(age, *_, name=name, days=days, draw=draw):
            return FRESH * shapes[name](draw, age / (days * DAY), days)

        counters = history(seconds, span=days * DAY, load=daily(50, phase=draw.uniform(0, 7)), seed=seed)
        found[name, advise_from_load(counters, Settings(policy="time", warm_up=1800)).advice.verdict] += 1
    return found


def test_one_healthy_service_in_a_hundred_at_most_is_called_aging():
    found = verdicts(HEALTHY, DAYS, seeds=12)
    assert sum(found[name, "aging"] for name in HEALTHY) <= 0.01 * found.total(), found


@pytest.mark.parametrize(("days", "share"), [(0.25, 0.4), (1, 0.8), (3, 0.95)])
def test_a_service_that_has_become_twice_as_slow_is_found(days, share):
    found = verdicts(SLOWING, [days], seeds=4)
    assert sum(found[name, "aging"] for name in SLOWING) >= share * found.total(), found
    assert sum(found[name, "stable"] for name in SLOWING) <= 0.05 * found.total(), found
