"""What earlier lives and replicas show: the rate at which they aged, or the level at which they settled."""

from collections.abc import Sequence
from dataclasses import dataclass

from advisor.analysis.trend.lives import Life, Lives
from advisor.analysis.trend.verdict import Judgement
from advisor.core.settings import Settings
from estimators.growth import parameters
from estimators.growth.screen import settles_at
from estimators.growth.trace import median

_LOOP = 3
"""So many lives in a row, each restarted at its first or second chance, may be one warm-up cut short."""
_PROOF = 0.85
"""The share of its headroom that some life must have used to rule that out."""


@dataclass(frozen=True)
class Track:
    """The course of one life: `base` + `rate` * age, reached after a warm-up of `settled` seconds."""

    duration: float
    base: float
    settled: float
    rate: float = 0.0
    """0 for a healthy life."""
    scale: float = 0.0
    """Of the gamma process."""
    peak: float = 0.0
    """The highest excess over its level."""

    def level(self, age: float) -> float:
        return self.base + self.rate * age


@dataclass(frozen=True)
class Experience:
    """The tracks of a service's latest lives, oldest first. Replicas hand it to each other."""

    tracks: tuple[Track, ...] = ()

    def __bool__(self) -> bool:
        """Whether there is anything to pass on: a rate or a warm-up."""
        return any(track.rate > 0 or track.settled > 0.05 * track.duration for track in self.tracks)


def track_of(life: Life, judged: Judgement) -> Track | None:
    """None if the life shows neither growth nor a safe level."""
    fit, growth = judged.fit, judged.growth
    if fit and judged.verdict == "stable" and not life.crashed:
        plateau = life.trace.held_for(life.trace.span / 2)
        return Track(life.age, plateau, fit.whole.time_at(settles_at(fit.whole)) - life.start)
    if not fit or not growth or judged.verdict != "aging":
        return None
    # The mean rate of the life, which for a late or quickening leak is below its last.
    rate = min(growth.rise / fit.whole.window.span, growth.rate)
    settled = 0.0 if growth.recent else growth.blocks.time_at(growth.settled) - life.start
    peak = float((growth.blocks.highs - growth.path[:-1]).max())
    return Track(life.age, float(growth.path[-1]) - rate * life.age, settled, rate, growth.scale, peak)


def is_familiar(lives: Lives, past: Sequence[Judgement]) -> bool:
    """Whether the index has held its present level before, in a life since the last that aged or crashed."""
    present = lives.present.trace
    for life, judged in zip(lives.earlier[::-1], past[::-1], strict=True):
        if judged.verdict == "aging" or life.crashed:
            break
        level = present.between(present.times[-1] - present.span / 4).held_for(present.span / 8)
        if level <= life.trace.held_for(parameters.HELD_SHARE * present.span):
            return True
    return False


def unproven_level(lives: Lives, tracks: Sequence[Track | None], settings: Settings) -> float | None:
    """If restarts may be cutting a warm-up short, the level up to which this life is left to show it."""
    young = 2.5 * max(settings.interval or 0.0, settings.between_windows)
    cut_short = [track for track in tracks[-_LOOP:] if track and track.rate > 0 and track.duration < young]
    if settings.ceiling is None or len(cut_short) < _LOOP or lives.last_crashed:
        return None
    fresh = float(lives.earlier[-1].trace.values.min())
    headroom = settings.ceiling - fresh
    # Lives that were far from needing it were restarted by someone else, whom a pause would not stop.
    pressed = all(track.rate * (track.duration + young / 2) > 0.7 * headroom for track in cut_short)
    return fresh + _PROOF * headroom if pressed and lives.highest < fresh + _PROOF * headroom else None


@dataclass(frozen=True)
class Precedents:
    """A service's own earlier tracks, and its replicas'."""

    own: Sequence[Track]
    others: Sequence[Track]

    @property
    def prior(self) -> float:
        """Log odds of growth: an aging service mostly ages again."""
        nearest = self.own[-2:] or self.others
        return parameters.AGED_BEFORE * sum(track.rate > 0 for track in nearest) / max(len(nearest), 1)

    @property
    def scale(self) -> float:
        """The size of jumps so far. One life seldom shows the largest."""
        aged = [track for track in self.own or self.others if track.rate > 0]
        risen = sum(track.rate * track.duration for track in aged)
        return sum(track.scale * track.rate * track.duration for track in aged) / risen if aged else 0.0

    def followed_by(self, life: Life, judged: Judgement) -> Track | None:
        """The track that tells more about the present life than its own samples yet do.

        That is a healthy one for as long as this life is younger and has not passed its level. It is an
        aging one while this life keeps up with it, and is young or has no verdict of its own.
        """
        last = self.own[-1:]
        longest = max((*last, *self.others), key=lambda track: track.duration, default=None)
        if longest is None or not life.born:
            return None
        values = life.trace.values
        level, lowest = median(values[-parameters.HELD_SAMPLES :]), float(values.min())
        if longest.rate == 0 and life.age < longest.duration and judged.verdict != "stable":
            return longest if level - longest.base <= parameters.NEW_GROUND * (level - lowest) else None
        track = (*last, longest)[0]
        if track.rate == 0 or life.age > (1 + 2 * parameters.LIFE_TO_LIFE) * track.duration:
            return None
        expected, gained = track.rate * life.age, level - max(track.base, lowest)
        if life.age >= max(1.5 * track.settled, parameters.YOUNG * track.duration):
            return track if last and gained > expected / 2 and judged.verdict != "aging" else None
        faster = gained > track.scale + track.peak + track.rate * (
            life.age + parameters.YOUNG * track.duration
        )
        noise = track.scale + float(values.max()) - lowest
        mended = judged.verdict == "stable" and expected > parameters.STANDS_OUT * noise
        return None if faster or mended else track
