"""The best time or count for a policy, optionally within a bound on the response time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.errors import ModelError
from policies.queue.model import Cycle
from policies.queue.solver import Solver

OBJECTIVES = ("availability", "loss")
WORTHWHILE = 1e-4
"""A restart has to beat "never" by this share, which is above the solver's error."""
_GOLDEN = (3 - math.sqrt(5)) / 2
_TRIAL_TIMES = 20
_SHARP_COUNT = 1_000_000
"""From here on, a count fixes its time to 0.1%, so the best time gives the best count."""

Score = tuple[float, float]
"""By how much the response time is over its bound, then the cost. Lower is better."""


@dataclass(frozen=True)
class Goal:
    """What to optimise."""

    objective: str = "loss"
    max_response_time: float | None = None

    def __post_init__(self) -> None:
        if self.objective not in OBJECTIVES:
            raise ModelError(f"objective must be one of {', '.join(OBJECTIVES)}.")
        if self.max_response_time is not None and not self.max_response_time > 0:
            raise ModelError("max_response_time must be above 0.")

    def score(self, cycle: Cycle) -> Score:
        excess = max(cycle.response_time - self.max_response_time, 0.0) if self.max_response_time else 0.0
        return excess, cycle.loss_probability if self.objective == "loss" else cycle.unavailability


@dataclass(frozen=True)
class Plan:
    """A policy's best threshold: 0 for at once, None for never."""

    restart_after: float | None
    cycle: Cycle
    least_response_time: float | None = None
    """Set if no threshold meets the bound. The plan is then the best one without it."""


def best_plan(solver: Solver, policy: str, goal: Goal) -> Plan:
    """The threshold of `policy` that serves `goal` best. A tie goes to never restarting."""

    def score(threshold: float) -> Score:
        return goal.score(solver.evaluate(policy, threshold))

    search = _best_count if policy.startswith("count") else _best_time
    best = search(solver, policy, goal)
    (excess, cost), (never_excess, never_cost) = score(best), score(math.inf)
    if excess and never_excess:
        least = min(solver.evaluate(policy, each).response_time for each in (best, math.inf))
        free = best_plan(solver, policy, Goal(goal.objective))
        return Plan(free.restart_after, free.cycle, least)
    if (never_excess, never_cost) <= (excess, cost * (1 + WORTHWHILE)):
        return Plan(None, solver.evaluate(policy, math.inf))
    at_once = search is _best_time and solver.server.restart == 0 and best <= 2 * solver.shortest
    return Plan(0.0 if at_once else best, solver.evaluate(policy, best))


def curve_thresholds(solver: Solver, policy: str, chosen: float | None, points: int = 40) -> list[float]:
    """Evenly spaced thresholds that show the chosen one in its setting, or the whole approach to "never"."""
    if not policy.startswith("count"):
        spread = np.linspace(0, 2 * (chosen or 0) or solver.longest(), points + 1)
    else:
        spread = np.ceil(np.linspace(0, 2 * (chosen or 0) or solver.count_at(solver.longest()), points + 1))
    return [float(threshold) for threshold in np.unique(spread) if threshold > 0]


def _trial_times(solver: Solver) -> list[float]:
    """Times from "at once" to "never", closest together where the most happens."""
    longest = solver.longest()
    steps = [time for time in solver.step_times(longest) if time >= 1e-3 * longest] or [longest]
    marks = np.interp(np.linspace(0, len(steps) - 1, _TRIAL_TIMES // 2), range(len(steps)), steps)
    spread = np.geomspace(solver.shortest, longest, _TRIAL_TIMES // 2)
    times = np.sort(np.concatenate([marks, spread]))
    return [float(time) for time in times[np.diff(times, prepend=0) > 1e-6 * times]]


def _best_time(solver: Solver, policy: str, goal: Goal) -> float:
    times = _trial_times(solver)
    if policy == "time":
        # Without a wait, the steps already solved cost nothing to try.
        times = sorted({times[0], *solver.step_times(times[-1])})
    else:
        # Waiting for idle often fails abruptly, a little before the best time without a wait.
        near = _best_time(solver, "time", goal)
        times = _joined(times, [0.7 * near, near])
    return _lowest(lambda time: goal.score(solver.evaluate(policy, time)), times)


def _best_count(solver: Solver, policy: str, goal: Goal) -> float:
    """Counts are dear to solve, so the matching time policy shows where to look."""

    def score(count: float) -> Score:
        return goal.score(solver.evaluate(policy, count))

    most = max(round(solver.count_at(solver.longest())), 1) + 8
    guess = round(solver.count_at(_best_time(solver, policy.replace("count", "time"), goal)))
    middle = min((min(max(guess, 1), most), 1), key=score)
    stride = max(round(min(0.05 * middle, 2 * math.sqrt(middle))), 1)
    if middle >= _SHARP_COUNT:
        # A little less may be needed to stay within a bound, or short of a cliff.
        return min((middle, middle - stride), key=score)
    while True:
        low, high = max(middle - stride, 1), min(middle + stride, most)
        best = min((middle, low, high), key=score)
        if best == middle:
            return _refine(score, low, middle, high, whole=True)
        middle, stride = best, 3 * stride


def _joined(times: Sequence[float], more: Sequence[float]) -> list[float]:
    return sorted([*times, *(new for new in more if all(abs(new - old) > 1e-3 * old for old in times))])


def _lowest(score: Callable[[float], Score], grid: Sequence[float]) -> float:
    """The best of `grid`, refined. The second best valley is tried too if it comes close."""
    scores = [score(point) for point in grid]
    valleys = [i for i in range(len(grid)) if scores[i] == min(scores[max(i - 1, 0) : i + 2])]
    first, *others = sorted(valleys, key=scores.__getitem__)
    excess, cost = scores[first]
    close = [i for i in others[:1] if (excess, 1.001 * cost) < scores[i] < (excess, 1.1 * cost)]
    found = [
        _refine(score, grid[max(i - 1, 0)], grid[i], grid[min(i + 1, len(grid) - 1)], whole=False)
        for i in (first, *close)
    ]
    return min(found, key=score)


def _refine(score: Callable[[float], Score], low: float, best: float, high: float, *, whole: bool) -> float:
    """Golden sections. They need only comparisons, so a cliff or the bound's edge does no harm."""
    while high - low > max(2e-5 * best, 2 if whole else 0) or (whole and max(high - best, best - low) == 2):
        (excess, cost), ends = score(best), (score(low), score(high))
        if all(over == excess and other <= cost * (1 + 1e-6) for over, other in ends):
            break
        gap = high - best if high - best > best - low else low - best
        trial = best + (round(_GOLDEN * gap) if whole else _GOLDEN * gap)
        if score(trial) < (excess, cost):
            low, high = (best, high) if gap > 0 else (low, best)
            best = trial
        else:
            low, high = (low, trial) if gap > 0 else (trial, high)
    return best
