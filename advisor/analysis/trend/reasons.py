"""The one sentence that explains each verdict."""

from advisor.analysis.trend.lives import Lives
from advisor.analysis.trend.verdict import Judgement
from advisor.core.settings import Settings
from advisor.core.wording import amount, pace, span
from estimators.growth.fit import Growth
from estimators.growth.forecast import Forecast


def _level(value: float, settings: Settings) -> str:
    return amount(settings.sign * value + 0.0, settings.unit)


def _moving(outlook: Forecast, settings: Settings) -> str:
    verb = "Falling" if settings.lower_is_worse else "Growing"
    return f"{verb} {pace(outlook.pace, settings.unit, outlook.span)}"


def learning(lives: Lives, judged: Judgement, settings: Settings) -> str:
    age = lives.present.age
    if age < settings.warm_up:
        return f"Still warming up: {span(age)} of the {span(settings.warm_up)} allowed for it."
    if judged.outlook is None:
        warmed = lives.present.trace.times[0] < lives.present.start + settings.warm_up
        since = " since its warm-up" if warmed else " since its last start" if lives.starts else ""
        return f"Too few samples{since} to judge."
    return f"{_moving(judged.outlook, settings)} lately, but it is too early to tell whether that lasts."


def stable(lives: Lives, judged: Judgement, whole: Growth, settings: Settings) -> str:
    if judged.too_slow and judged.outlook:
        goal = "double" if settings.limit is None else "reach the limit"
        return f"{_moving(judged.outlook, settings)}, which would need over a year to {goal}."
    if lives.cycle:
        return f"Falls back every {span(lives.cycle)}, by itself or by a restart, with no lasting growth."
    now, seen = whole.time_at(1), span(lives.present.trace.span)
    settled, (passing, _) = whole.warmed_up(grows=False), whole.sizes(grows=False)
    swing = float((whole.blocks.highs - whole.blocks.lows).max())
    stepped = abs(whole.stepped[-1]) > 0.5 * swing
    if stepped and whole.steps[-1][0] > settled:
        count = "one step" if len(whole.steps) == 1 else "two steps, the last"
        return f"Level but for {count} {span(now - whole.time_at(whole.steps[-1][0]))} ago."
    if settled and (stepped or passing > 0.5 * whole.posterior.unit):
        if settled >= 1:
            return "Levelling off, as a warm-up does."
        return f"Level since its warm-up {span(now - whole.time_at(settled))} ago."
    if whole.cycle:
        return f"Rises and falls in a cycle, with no lasting growth in {seen}."
    return f"No lasting growth in {seen}."


def aging(outlook: Forecast, began: float | None, crash_in: float | None, settings: Settings) -> str:
    """`began` is how long ago; None when the pace is that of another life."""
    since = "in an earlier life" if began is None else f"for {span(began)}"
    start = f"{_moving(outlook, settings)} {since}"
    if crash_in is None:
        return f"{start}; give a limit to get a restart time."
    if crash_in < 1e-3 * outlook.span:
        return f"{start}, and now at its limit."
    return f"{start}, which reaches the limit in about {span(crash_in)}."


def like_before(plateau: float, settings: Settings) -> str:
    return f"Warming up like an earlier life, which levelled off at {_level(plateau, settings)}."


def left_to_run(level: float, settings: Settings) -> str:
    return (
        "Its last lives were all restarted young and far from the limit, so this may be a warm-up: it is"
        f" left to run until it levels off or passes {_level(level, settings)}."
    )


def near_limit(peak: float, ceiling: float, settings: Settings) -> str:
    verb, remedy = ("dips", "give it more room") if settings.lower_is_worse else ("peaks", "raise the limit")
    return (
        f"Not aging, but it {verb} at {_level(peak, settings)} against a limit of"
        f" {_level(ceiling, settings)}: {remedy}, as a restart would not help."
    )


def starts_too_high(fresh: float, ceiling: float, settings: Settings) -> str:
    return (
        f"A restart will not help: its start-up footprint of {_level(fresh, settings)} already leaves no"
        f" room within the limit of {_level(ceiling, settings)}."
    )


def _joined(reason: str, more: str) -> str:
    return f"{reason.removesuffix('.')}; {more}."


def outlasts_restarts(reason: str) -> str:
    return _joined(reason, "a restart will not help, as the last one did not undo the growth")


def unforeseen(reason: str, level: float, settings: Settings) -> str:
    return _joined(reason, f"its last crash came at {_level(level, settings)}, which no trend foresaw")


def not_worth_it(reason: str) -> str:
    return _joined(reason, "at these costs a planned restart saves nothing over the crash")
