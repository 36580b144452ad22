"""A short cut to the distribution of completions, for a target that is many completions away.

A count of exactly 0 has every frequency, and following the high ones takes many short steps. They
have all died out long before the target, and the frequencies do not mix. So only those that will
still be alive are solved, in steps that leap over whatever else will have died out by then.
"""

import math
from dataclasses import replace

import numpy as np

from estimators.arrays import FloatArray
from policies.queue.aging import Aging
from policies.queue.counts import FADED, REACH, CountFlow, deviation, fresh_counts, span_for
from policies.queue.model import Server
from policies.queue.stepping import CLOCK, COUNT, State
from policies.queue.window import Masses

_LEAST = 24
"""A lower count has lost none of its frequencies."""
_GRADE = 1.1
"""Head starts come in powers of this, so that the targets which a search tries can share them."""
_FEWEST_STEPS = 4


def head_start_count(target: float) -> float:
    """A mean count at which no cycle has reached `target`, or 0 if that is too low to be of use."""
    mean = (math.sqrt(target + REACH**2 / 4) - REACH / 2) ** 2 - 4
    return _GRADE ** math.floor(math.log(mean, _GRADE)) if mean > _LEAST else 0.0


def head_start(server: Server, aging: Aging, count: float) -> State | None:
    """The state in which about `count` completions are expected.

    The frequencies are chosen for a count about as variable as Poisson's. None if it proves not to be.
    """
    if server.thrashes:
        return None
    span = span_for(math.sqrt(_GRADE * count + 3 * REACH * math.sqrt(count)))
    # A hazard that falls steeply from the start is not smooth enough to leap over.
    falls = aging.mean_hazard(0, 1e-6 * aging.settled) > 2 * aging.mean_hazard(0, 1e-2 * aging.settled)
    for dispersion in (0.9, 0.4):
        highest = math.acos(max(1 + math.log(FADED) / (dispersion * count), -1))
        start = fresh_counts(server, span, min(math.ceil(highest * span / (2 * math.pi)), span // 2) + 1)
        for state in _Leaps(server, aging, count).march(start if falls else replace(start, step=math.inf)):
            if span_for(deviation(state)) > span:
                return None
            if state.sums[COUNT] >= 0.95 * count:
                break
        else:
            return None
        if np.abs(state.masses[-2]).sum() < FADED * state.alive or len(state.masses) > span // 2 + 1:
            return state
    return None


class _Leaps(CountFlow):
    """Steps to a mean count, of which only the last state is of use."""

    def __init__(self, server: Server, aging: Aging, count: float) -> None:
        super().__init__(server, aging)
        self._count = count

    def prepare(self, state: State) -> tuple[float, float]:
        speed, _ = super().prepare(state)
        stride = min(self._count - float(state.sums[COUNT]), self._count / _FEWEST_STEPS)
        if not state.time and state.step == math.inf:
            self._drift = self._pace
        return speed, stride / self._pace

    def persistent(self, errors: Masses, sums: FloatArray, step: float) -> Masses:
        """The next step damps errors in the queue's fast modes, and time fades those in high frequencies."""
        service = self.aging.service_rate(float(sums[CLOCK]))
        rates = (1.0, step * self.server.arrival_rate, step * service, 0.0, step * self._drift)
        damped = self._solve(errors[:-1], rates)
        to_go = max(self._count - float(sums[COUNT]), 0.0)
        fading: Masses = damped * np.exp(to_go / 2 * (np.cos(self._angles) - 1))[:, None]
        return fading

    def settle(self, state: State) -> State:
        return self._centred(state)
