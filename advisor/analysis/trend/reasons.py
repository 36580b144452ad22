"""The one sentence that explains each verdict."""

from advisor.analysis.trend.lives import Lives
from advisor.analysis.trend.verdict import Judgement
from advisor.core.settings import Settings
from advisor.core.warm_up import warming_up
from advisor.core.wording import amount, rate_text, span
from estimators.growth.blocks import Blocks
from estimators.growth.forecast import Forecast
from estimators.growth.screen import settles_at


def _level(value: float, settings: Settings) -> str:
    return amount(settings.sign * value + 0.0, settings.unit)


def _moving(rate: float, over: float, settings: Settings) -> str:
    verb = "Falling" if settings.lower_is_worse else "Growing"
    return f"{verb} {rate_text(rate, settings.unit, over)}"


def not_aging(lives: Lives, judged: Judgement, settings: Settings) -> str:
    if judged.fit is None:
        return _too_early(lives, settings)
    if judged.growth and (judged.too_slow or judged.verdict == "learning"):
        moving = _moving(judged.growth.rate, judged.growth.blocks.window.span, settings)
        if judged.too_slow:
            goal = "double" if settings.limit is None else "reach the limit"
            return f"{moving}, which would need over a year to {goal}."
        return f"{moving} lately, but it is too early to tell whether that lasts."
    if lives.sawtooth:
        period = span(lives.sawtooth.period)
        return f"Falls back every {period}, by itself or by a restart, with no lasting growth."
    return _level_since(judged.fit.whole, lives.present.trace.span)


def _too_early(lives: Lives, settings: Settings) -> str:
    life = lives.present
    if life.age < settings.warm_up:
        return warming_up(life.age, settings.warm_up)
    warmed = life.trace.times[0] < life.start + settings.warm_up
    since = " since its warm-up" if warmed else " since its last start" if lives.starts else ""
    return f"Too few {'collections' if settings.crash_on == 'floor' else 'samples'}{since} to judge."


def _level_since(whole: Blocks, seen: float) -> str:
    settled, levels = settles_at(whole), whole.levels
    if not settled:
        return f"No lasting growth in {span(seen)}."
    ago = span((1 - settled) * whole.window.span)
    if levels[2] - levels[0] < (levels[-1] - levels[0]) / 20:
        return f"Level since a rise that ended {ago} ago."
    return f"Level since its warm-up {ago} ago." if settled < 0.6 else "Levelling off, as a warm-up does."


def aging(forecast: Forecast, began: float | None, crash_in: float | None, settings: Settings) -> str:
    """`began` is how long ago; None when the rate is that of another life."""
    since = "in an earlier life" if began is None else f"for {span(began)}"
    start = f"{_moving(forecast.rate, forecast.span, settings)} {since}"
    if crash_in is None:
        return f"{start}; give a limit to get a restart time."
    if crash_in < 1e-3 * forecast.span:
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


def at_limit(ceiling: float, settings: Settings) -> str:
    return f"Already at its limit of {_level(ceiling, settings)}, though no trend was seen to lead there."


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


def tall_peaks(reason: str, settings: Settings) -> str:
    kind, remedy = ("dips", "give it more room") if settings.lower_is_worse else ("peaks", "raise the limit")
    return _joined(reason, f"its {kind} would come close to the limit even after a restart, so {remedy}")


def limit_learned(reason: str, level: float, settings: Settings) -> str:
    return f"{reason} The limit is taken as {_level(level, settings)}, where it last crashed while aging."
