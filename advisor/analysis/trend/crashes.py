"""The limit that a crash has shown."""

from advisor.analysis.trend.lives import Lives
from advisor.analysis.trend.verdict import judge
from advisor.core.settings import Settings
from estimators.growth import parameters
from estimators.growth.fit import Growth


def learned_ceiling(lives: Lives, settings: Settings) -> float | None:
    """The level of the last crash, if it came at the top of sustained growth and well short of the limit.

    A crash on a level index shows nothing, and neither does one at a level that a later life has passed.
    """
    life = lives.last_crashed
    if life is None:
        return None
    judged = judge(life, settings)
    growth = judged.growth
    if growth is None or judged.verdict != "aging":
        return None
    top, near = _top(growth, settings), parameters.NEAR * growth.rise
    if top < growth.path.max() - near or growth.rise < parameters.LEAST_LOST * _size(top, settings):
        return None
    present = lives.present.trace
    # A collected heap reaches far above its floor in health.
    survived = present[-len(present) // 8 :].lows.min() if settings.crash_on == "floor" else lives.highest
    # The last sample comes before the crash, so it is always a little short of a limit that is true.
    explained = (
        settings.ceiling is not None and top + near + growth.rate * life.trace.spacing >= settings.ceiling
    )
    return None if explained or survived > top + near else top


def _top(growth: Growth, settings: Settings) -> float:
    """The highest that the index stood just before it crashed."""
    return float(growth.path[-1] if settings.crash_on == "floor" else growth.blocks.highs[-2:].max())


def _size(top: float, settings: Settings) -> float:
    """What the growth must be a fair part of: the level, or what was left of a resource that falls."""
    return abs(top if settings.ceiling is None or not settings.lower_is_worse else settings.ceiling - top)
