"""Evaluate any of the four policies at any threshold.

Until its threshold, every policy leaves the server alone. That common trunk is solved once, and
each evaluation branches from it.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from estimators.errors import ModelError
from policies.queue.aging import Aging
from policies.queue.counts import CountFlow, fresh_counts, highest_count
from policies.queue.head_start import head_start, head_start_count
from policies.queue.lengths import LengthFlow, first_step, fresh
from policies.queue.model import POLICIES, Cycle, Server
from policies.queue.stepping import CLOCK, COUNT, DROPPED, UP, Flow, State

MAX_EXACT_COUNT = 100_000
MAX_EXACT_STATES = 5_000_000
"""The count times the range of queue lengths, up to which the count policies are solved exactly."""
COUNT_AS_TIME = "count_as_time"
"""Beyond those, completion N is taken to come when N - sqrt(N) or N + sqrt(N) are expected, at even odds."""
_SUMS = ("up", "full", "waited", "served", "failed", "dropped")


class Solver:
    """Solves one server, and remembers what it has solved.

    In the papers, a wait for idle that begins at some time may last for ever. `longest_wait` gives the
    time after which it ends in a restart all the same.
    """

    def __init__(self, server: Server, longest_wait: Callable[[float], float] = lambda _: math.inf) -> None:
        self.server = server
        self._longest_wait = longest_wait
        self._aging = Aging(server)
        self._flow = LengthFlow(server, self._aging)
        self._lengths = _Trunk(self._flow, fresh(server))
        self._counts = _Trunk(CountFlow(server, self._aging), fresh_counts(server))
        self._head_starts: dict[float, State | None] = {0: None}
        self._known: dict[tuple[str, float], Cycle] = {}
        self.shortest = first_step(server) / 100
        """A time so short that it stands for "at once"."""

    def evaluate(self, policy: str, threshold: float) -> Cycle:
        """The cycle under a time T or a count N. An infinite threshold means never restarting."""
        if policy not in POLICIES:
            raise ModelError(f"policy must be one of {', '.join(POLICIES)}.")
        counts = policy.startswith("count")
        if not threshold >= 0 or (counts and math.isfinite(threshold) and threshold % 1):
            wanted = "a whole number of requests" if counts else "a time"
            raise ModelError(f"restart_after must be {wanted}, 0 or more, under the {policy} policy.")
        if (policy, threshold) not in self._known:
            floor = self.server.idle_below if policy.endswith("_idle") else self.server.capacity + 1
            solve = self._by_count if counts and 0 < threshold < math.inf else self._by_time
            self._known[policy, threshold] = solve(threshold, floor)
        return self._known[policy, threshold]

    def is_exact(self, count: float) -> bool:
        """Whether the count policies are solved without `COUNT_AS_TIME` at this count."""
        if count > MAX_EXACT_COUNT:
            return False
        if count * (self.server.capacity + 1) <= MAX_EXACT_STATES:
            return True
        near, far = self._lengths.around(lambda state: state.sums[COUNT] > count)
        return count * (far or near).masses.size <= MAX_EXACT_STATES

    def count_at(self, time: float) -> float:
        """The completions expected by `time` in a cycle that lasts so long."""
        return float(self._at(time).sums[COUNT])

    def time_of(self, count: float) -> float:
        """The inverse of `count_at`; infinite if no cycle gets that far."""
        early, late = self._lengths.around(lambda state: state.sums[COUNT] > count)
        if late is None:
            return math.inf
        (low, at_low), (high, at_high) = ((end.time, float(end.sums[COUNT])) for end in (early, late))
        for _ in range(30):
            time = low + (high - low) * (count - at_low) / (at_high - at_low)
            reached = self.count_at(time)
            if abs(reached - count) <= 1e-9 * count:
                break
            low, at_low, high, at_high = (
                (time, reached, high, at_high) if reached < count else (low, at_low, time, reached)
            )
        return time

    def longest(self) -> float:
        """A time after which restarting is as good as never restarting."""
        early, late = self._lengths.around(lambda state: state.alive < 1e-5)
        if late is not None:
            return late.time
        _, settled = self._lengths.around(lambda state: state.sums[CLOCK] >= self._aging.settled)
        filled = self.server.capacity**2 / self.server.arrival_rate
        return min(100 * max((settled or early).time, filled), early.time)

    def step_times(self, until: float) -> list[float]:
        """The times up to `until` at which the trunk is known. They crowd where the queue changes."""
        self._lengths.around(lambda state: state.time >= until)
        return [state.time for state in self._lengths.states[1:] if state.time <= until]

    def _by_time(self, time: float, floor: int) -> Cycle:
        if time == 0 and self.server.restart == 0:
            time = self.shortest
        return self._finish(self._at(time), floor)

    def _by_count(self, count: float, floor: int) -> Cycle:
        return (self._by_exact_count if self.is_exact(count) else self._by_expected_count)(count, floor)

    def _by_exact_count(self, count: float, floor: int) -> Cycle:
        """The cycle that ends below `floor` jobs from completion `count` on."""
        state = self._short_of(count)
        flow = CountFlow(self.server, self._aging, count, floor)
        for state in flow.march(state):  # noqa: B020
            if flow.has_passed(state):
                break
        waiting = replace(state, masses=state.masses[-1].real.copy(), span=0)
        since = min(self.time_of(count), state.time) if floor <= self.server.capacity else state.time
        return self._wait(waiting, floor, since)

    def _short_of(self, count: float) -> State:
        """A late state in which no cycle has reached `count`."""
        mean = head_start_count(count)
        if mean not in self._head_starts:
            self._head_starts[mean] = head_start(self.server, self._aging, mean)
        state = self._head_starts[mean]
        if state is None or highest_count(state) >= count:
            state, _ = self._counts.around(lambda state: highest_count(state) >= count)
        return state

    def _by_expected_count(self, count: float, floor: int) -> Cycle:
        """The same by `COUNT_AS_TIME`: two times with the mean and variance of a Poisson count's."""
        early, late = (self._on_departure(count + side * math.sqrt(count), floor) for side in (-1, 1))
        means = ((getattr(early, name) + getattr(late, name)) / 2 for name in _SUMS)
        return Cycle(self.server, **dict(zip(_SUMS, means, strict=True)), approximation=COUNT_AS_TIME)

    def _on_departure(self, count: float, floor: int) -> Cycle:
        """The time policy when `count` completions are expected, with the queue as a job leaves it."""
        state = self._at(self.time_of(count))
        left = np.append((state.masses * self._flow.window(state).services)[1:], 0.0)
        if left.sum() > 0:
            state = replace(state, masses=left * (state.masses.sum() / left.sum()))
        return self._finish(state, floor)

    def _at(self, time: float) -> State:
        early, late = self._lengths.around(lambda state: state.time > time)
        return early if late is None else _last(early, self._flow.march(early, time))

    def _finish(self, state: State, floor: int) -> Cycle:
        """End the cycles that hold fewer than `floor` jobs, and wait for the others."""
        waiting = replace(_ended_below(state, floor), step=3 * first_step(self.server))
        return self._wait(waiting, floor, since=state.time)

    def _wait(self, state: State, floor: int, since: float) -> Cycle:
        if floor <= self.server.capacity:
            flow = LengthFlow(self.server, self._aging, floor)
            state = _last(state, flow.march(state, since + self._longest_wait(since)))
            state = _ended_below(state, self.server.capacity + 1)
        up, full, waited, served, failed, dropped = np.maximum(state.sums[UP:], 0).tolist()
        return Cycle(self.server, up, full, waited, served, min(failed, 1.0), dropped)


class _Trunk:
    """The states of a server that is never restarted, solved only as far as anyone has asked."""

    def __init__(self, flow: Flow, start: State) -> None:
        self.states = [start]
        self._later = flow.march(start)

    def around(self, is_past: Callable[[State], bool]) -> tuple[State, State | None]:
        """The first state after the start that `is_past`, if there is one, and the state before it."""
        for index, state in enumerate(self.states[1:]):
            if is_past(state):
                return self.states[index], state
        for state in self._later:
            self.states.append(state)
            if is_past(state):
                return self.states[-2], state
        return self.states[-1], None


def _ended_below(state: State, floor: int) -> State:
    masses, sums = state.masses.copy(), state.sums.copy()
    ended = masses[: max(floor - state.first, 0)]
    sums[DROPPED] += ended @ (state.first + np.arange(ended.size))
    ended[:] = 0
    return replace(state, masses=masses, sums=sums)


def _last(start: State, states: Iterator[State]) -> State:
    return next(iter(deque(states, maxlen=1)), start)
