"""What earlier lives and replicas have taught: their warm-up, their plateau, their pace."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.analysis.trend.lives import Life, Lives
from advisor.analysis.trend.verdict import Judgement
from advisor.core.settings import Settings
from estimators.growth.forecast import Forecast, borrowed_forecast
from estimators.growth.peaks import NO_PEAKS, Peaks, measure_peaks
from estimators.growth.restarts import teeth_are_level
from estimators.growth.trace import median

_AGED_BEFORE = 2.5
"""Log odds of growth that an aging precedent adds."""
_FAMILIAR = -4.0
_YOUNG = 0.15
"""The share of an aging life for which it speaks for the next."""
_LOOP = 3
"""So many lives in a row, each restarted at its first or second chance, may be one warm-up cut short."""
_PROOF = 0.85
"""The share of its room that some life must have used to rule that out."""


@dataclass(frozen=True)
class Track:
    """The course of one life: `base` + `pace` * age, reached after `settled` seconds."""

    duration: float
    base: float
    pace: float
    """0 for a healthy life."""
    settled: float
    jump: float
    peaks: Peaks
    born: bool

    def level(self, age: float) -> float:
        return self.base + self.pace * age


@dataclass(frozen=True)
class Experience:
    """The tracks of a service's latest lives, oldest first. Replicas hand it to each other."""

    tracks: tuple[Track, ...] = ()

    def __bool__(self) -> bool:
        """Whether there is anything to teach: a pace or a warm-up."""
        return any(track.pace > 0 or track.settled > 0.05 * track.duration for track in self.tracks)


def track_of(life: Life, judged: Judgement) -> Track | None:
    """None if the life gave no verdict."""
    whole, outlook = judged.whole, judged.outlook
    if whole is None or judged.verdict == "learning":
        return None
    aged = judged.verdict == "aging"
    rise, settled = whole.sizes(aged)[1], whole.time_at(min(whole.warmed_up(aged), 1)) - life.start
    if not aged or outlook is None:
        peaks = measure_peaks(whole, grows=False)[0] if whole.warmed_up(grows=False) else NO_PEAKS
        return Track(life.age, float(whole.path(grows=False)[-1]), 0.0, settled, 0.0, peaks, life.born)
    # The mean pace of the life, which for a late or quickening leak is below its last.
    pace = min(max(rise, 0) / whole.stretch.span, outlook.pace) or outlook.pace
    base = outlook.level - pace * life.age
    return Track(life.age, base, pace, settled, median(outlook.jumps), outlook.peaks, life.born)


def familiarity(lives: Lives) -> float:
    """Log odds of growth: lower while a cycle's teeth, or guessed lives, keep within those before."""
    if lives.cycle and teeth_are_level(lives.present.trace, lives.cycle):
        return -math.inf
    if not lives.guessed or not lives.earlier:
        return 0.0
    highest = max(float(life.trace.values.max()) for life in lives.earlier)
    return _FAMILIAR if median(lives.present.trace.values[-9:]) <= highest else 0.0


def unproven_level(lives: Lives, tracks: Sequence[Track | None], settings: Settings) -> float | None:
    """If restarts may be cutting a warm-up short, the level up to which this life is left to show it."""
    young = 2.5 * max(settings.interval or 0.0, settings.between_windows)
    cut_short = [track for track in tracks[-_LOOP:] if track and track.pace > 0 and track.duration < young]
    if settings.ceiling is None or len(cut_short) < _LOOP:
        return None
    fresh = float(lives.earlier[-1].trace.values.min())
    room = settings.ceiling - fresh
    # Lives that were far from needing it were restarted by someone else, whom a pause would not stop.
    pressed = all(track.pace * (track.duration + young / 2) > 0.7 * room for track in cut_short)
    return fresh + _PROOF * room if pressed and lives.highest < fresh + _PROOF * room else None


@dataclass(frozen=True)
class Precedents:
    """A service's own earlier tracks and its replicas'."""

    own: Sequence[Track]
    others: Sequence[Track]

    @property
    def _nearest(self) -> Sequence[Track]:
        return self.own[-2:] or self.others

    @property
    def prior(self) -> float:
        """Log odds of growth: an aging service mostly ages again."""
        nearest = self._nearest
        return _AGED_BEFORE * sum(track.pace > 0 for track in nearest) / len(nearest) if nearest else 0.0

    @property
    def jump(self) -> float:
        """The size of jumps so far. One life seldom shows the largest."""
        aged = [track for track in self.own or self.others if track.pace > 0]
        risen = sum(track.pace * track.duration for track in aged)
        return sum(track.jump * track.pace * track.duration for track in aged) / risen if aged else 0.0

    def speaking_for(self, life: Life, judged: Judgement, ceiling: float | None) -> Track | None:
        """The track that tells more about the present life than its own samples yet do.

        The longest one does while this life is young and has not risen past it. An aging one of the
        service's own also does while this life keeps pace with it and has no firm verdict.
        """
        if not life.born:
            return None
        level = median(life.trace.values[-3:])
        longer = [track for track in (*self.own, *self.others) if track.duration > life.age]
        if longer:
            track = max(longer, key=lambda track: track.duration)
            young = life.age < max(1.5 * track.settled, _YOUNG * track.duration if track.pace else 0)
            room = abs(track.base) if ceiling is None else min(abs(ceiling - track.base), abs(track.base))
            within = (
                level <= track.level(life.age) + max(track.peaks.heights[-1], 0) + track.jump + 0.1 * room
            )
            mended = judged.verdict == "stable" and track.pace * life.age > 4 * (
                track.jump + np.ptp(life.trace.values)
            )
            if young and within and (track.pace == 0 or (self.prior > 0 and not mended)):
                return track
        last = self.own[-1] if self.own else None
        if last and last.pace > 0 and judged.verdict != "aging" and life.age < 1.25 * last.duration:
            unsure = judged.growth is None or judged.growth.evidence + self.prior > -1
            keeps_pace = level - last.base > 0.5 * last.pace * life.age
            return last if unsure and keeps_pace else None
        return None

    def forecast(self, track: Track, life: Life) -> Forecast:
        """Where an aging `track` leads the present life."""
        recent = life.trace.between(life.trace.times[-1] - track.peaks.block)
        level = max(float(recent.values.min()), float(recent.values[-1] - max(track.peaks.heights[-1], 0)))
        if life.age < 1.5 * track.settled:
            level = max(level, track.level(life.age))
        return borrowed_forecast(level, track.pace, max(track.jump, self.jump), track.peaks, track.duration)
