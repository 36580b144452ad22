"""Whether a server slows with age, and how."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from estimators.arrays import FloatArray
from estimators.clocks import Clock
from estimators.growth.fit import fit_growth
from estimators.growth.trace import Trace
from estimators.slowdown.decline import Decline, fit_decline, medians, steadiness
from estimators.slowdown.effects import Adjusted, adjust, blaming_load
from estimators.slowdown.traffic import DAY, Traffic
from estimators.slowdown.work import Work

Finding = Literal["slowing", "steady", "uneven", "unproven", "follows_load", "outlasts_restarts"]

LEAST_STRETCHES = 24
_LIVES = 12
_STEADY = 4.0
"""The `steadiness` that counts as proof."""
_NOTICEABLE = 1.15
_BEYOND_A_CYCLE = 1.7
"""The slowdown needed until a cycle is ruled out: more than a swing of a quarter each way."""
_PRESSING = 1.5
"""The same for a server that is strained."""
_TREND_ODDS = 2.0
"""The log odds of a trend that a short history must show as it was measured."""
_STRAINED = 0.75
"""From this utilisation at the peak on, there is no time to wait out a week."""


@dataclass(frozen=True)
class Slowdown:
    """Ages are seconds. If `by_count`, they are the requests served over `requests_per_second`."""

    finding: Finding
    decline: Decline
    by_count: bool
    favoured: Clock | None
    """The clock that explains it clearly better than the other, if one does."""
    requests_per_second: float
    """Turns an age into a count or back, erring on the side of an earlier restart."""
    oldest: float
    """The greatest age seen."""
    seen: float
    """The slowdown from the least age seen to the greatest."""
    rate_error: float
    """The relative standard error of the rate of decline."""
    scatter: float
    """The relative standard deviation of the service rate about the decline."""


def fit_slowdown(work: Work, traffic: Traffic, *, known: bool = False, clock: str | None = None) -> Slowdown:
    """From the last lives together, or from the present one alone if it does not age as they did.

    A slowdown that is already `known` needs half the proof, so that the finding does not flap.
    Without a `clock`, the better one is taken. The busy clock is fitted by count: busy time is the sum
    of the requests' times, so a slowdown in one is a slowdown in the other.
    """
    work = work.where(work.life >= np.unique(work.life)[-_LIVES:][0])
    together, ages, adjusted = _fit(work, traffic, known, clock)
    present = work.life == work.life[-1]
    if present.all() or present.sum() < LEAST_STRETCHES:
        return together
    expected = _rise(ages[present], np.log(together.decline.slowdown(ages[present])))
    surprise = abs(_rise(ages[present], adjusted.levels[present]) - expected)
    noise = adjusted.scatter * math.sqrt(12 / present.sum())
    if surprise > max(math.log(_NOTICEABLE), 3 * noise, expected / 3):
        return _fit(work.where(present), traffic, known, clock)[0]
    return together


def _fit(
    work: Work, traffic: Traffic, known: bool, clock: str | None
) -> tuple[Slowdown, FloatArray, Adjusted]:
    slow, fast = sorted((traffic.mean, traffic.last_day))
    favoured, fits = _on_each_clock(work, fast, known)
    by_count = (clock or favoured or "time") != "time"
    adjusted, decline = fits[by_count]
    ages = work.count / fast if by_count else work.age
    during = (ages >= decline.onset) & (ages <= decline.end)
    whole = math.log(_seen(decline, ages))
    proof = max(steadiness(ages[part], adjusted.aligned[part], whole) for part in (during, np.isfinite(ages)))
    strained = (
        decline.fresh * float(decline.slowdown(ages.max())) * traffic.peak >= _STRAINED * traffic.workers
    )
    by_chance = float(np.median(1 / work.requests))
    slowdown = Slowdown(
        finding=_judge(work, ages, adjusted, decline, proof, known=known, strained=strained),
        decline=decline,
        by_count=by_count,
        favoured=favoured,
        requests_per_second=fast if by_count else slow,
        oldest=float(ages.max()),
        seen=math.exp(whole),
        rate_error=1 / max(proof, 1.0),
        scatter=math.sqrt(max(adjusted.scatter**2 - by_chance, 0)),
    )
    return slowdown, ages, adjusted


def _on_each_clock(
    work: Work, rate: float, known: bool
) -> tuple[Clock | None, list[tuple[Adjusted, Decline]]]:
    """The clock that leaves clearly less unexplained, and the fits by time and by count.

    A slowdown that levels off in time but not in requests has only met the night's lull.
    """
    on_time, on_count = adjust(work, work.age), adjust(work, work.count)
    in_time = fit_decline(work.age, on_time.aligned, known=known)
    in_count = fit_decline(work.count / rate, on_count.aligned, known=known)
    lull = in_time.end < in_count.end == math.inf
    fits = [(on_time, in_time), (on_count, in_count)]
    if on_count.scatter < (1.1 if lull else 0.9) * on_time.scatter:
        return "work", fits
    return "time" if on_time.scatter < 0.9 * on_count.scatter else None, fits


def _judge(
    work: Work,
    ages: FloatArray,
    adjusted: Adjusted,
    decline: Decline,
    proof: float,
    *,
    known: bool,
    strained: bool,
) -> Finding:
    seen, proof = _seen(decline, ages), 2 * proof if known else proof
    # Within a day, load can move in step with age, and taking it out may then make up a rise.
    shows = adjusted.daily or _rise(ages, np.log(work.busy / work.requests)) > math.log(_NOTICEABLE) / 2
    if seen < _NOTICEABLE or not shows:
        return "steady"
    if proof < _STEADY:
        return "uneven" if proof < _STEADY / 2 or decline.end < ages.max() / 2 else "unproven"
    restored = _restored(work, adjusted.levels, math.log(seen))
    if restored and np.median(restored) < 1 / 3:
        return "outlasts_restarts"
    if _rise(ages, blaming_load(work)) < _rise(ages, adjusted.aligned) / 3:
        return "follows_load"
    if known or len(restored) >= 2 or (adjusted.daily and float(np.ptp(work.time)) > 8 * DAY):
        return "slowing"
    large = seen >= _BEYOND_A_CYCLE or (strained and (adjusted.daily or seen >= _PRESSING))
    return "slowing" if large and (decline.end < math.inf or _has_trend(work)) else "unproven"


def _has_trend(work: Work) -> bool:
    """Whether the longest life shows a trend before anything is taken out of it.

    In a short history, taking out load and the time of day can smooth steps or a warm-up into a slope.
    """
    lives, stretches = np.unique(work.life, return_counts=True)
    life = work.where(work.life == lives[stretches.argmax()])
    seconds = life.busy / life.requests
    fit = fit_growth(Trace(life.time, seconds, seconds, seconds))
    return fit is not None and fit.log_odds >= _TREND_ODDS


def _seen(decline: Decline, ages: FloatArray) -> float:
    return float(decline.slowdown(ages.max()) / decline.slowdown(ages.min()))


def _rise(ages: FloatArray, logs: FloatArray) -> float:
    """From the first fifth of the ages to the last."""
    _, levels = medians(ages, logs, 5)
    return float(levels[-1] - levels[0])


def _restored(work: Work, levels: FloatArray, whole: float) -> list[float]:
    """For each restart of a life that had slowed, the share of that slowdown which it undid."""
    shares = []
    for before, after in pairwise(levels[work.life == life] for life in np.unique(work.life)):
        end = float(np.median(before[-max(len(before) // 8, 3) :]))
        slowed = end - _early(before)
        if len(after) >= 3 and slowed > whole / 3:
            shares.append((end - _early(after)) / slowed)
    return shares


def _early(levels: FloatArray) -> float:
    """A life's level once its cold start is over."""
    return float(np.quantile(levels[: max(len(levels) // 4, 3)], 0.25))
