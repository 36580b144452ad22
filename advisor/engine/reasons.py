"""The one sentence that explains each verdict."""

from advisor.engine.lives import Lives
from advisor.engine.question import Question
from advisor.engine.verdict import Judgement
from advisor.wording import amount, pace, span
from estimators.growth.fit import Growth
from estimators.growth.forecast import Forecast


def _level(value: float, question: Question) -> str:
    return amount(question.sign * value + 0.0, question.unit)


def _moving(outlook: Forecast, question: Question) -> str:
    verb = "Falling" if question.lower_is_worse else "Growing"
    return f"{verb} {pace(outlook.pace, question.unit, outlook.span)}"


def learning(lives: Lives, judged: Judgement, question: Question) -> str:
    age = lives.present.age
    if age < question.warm_up:
        return f"Still warming up: {span(age)} of the {span(question.warm_up)} allowed for it."
    if judged.outlook is None:
        warmed = lives.present.trace.times[0] < lives.present.start + question.warm_up
        since = " since its warm-up" if warmed else " since its last start" if lives.starts else ""
        return f"Too few samples{since} to judge."
    return f"{_moving(judged.outlook, question)} lately, but it is too early to tell whether that lasts."


def stable(lives: Lives, judged: Judgement, whole: Growth, question: Question) -> str:
    if judged.too_slow and judged.outlook:
        goal = "double" if question.limit is None else "reach the limit"
        return f"{_moving(judged.outlook, question)}, which would need over a year to {goal}."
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


def aging(outlook: Forecast, began: float | None, crash_in: float | None, question: Question) -> str:
    """`began` is how long ago; None when the pace is that of another life."""
    since = "in an earlier life" if began is None else f"for {span(began)}"
    start = f"{_moving(outlook, question)} {since}"
    if crash_in is None:
        return f"{start}; give a limit to get a restart time."
    if crash_in < 1e-3 * outlook.span:
        return f"{start}, and now at its limit."
    return f"{start}, which reaches the limit in about {span(crash_in)}."


def like_before(plateau: float, question: Question) -> str:
    return f"Warming up like an earlier life, which levelled off at {_level(plateau, question)}."


def left_to_run(level: float, question: Question) -> str:
    return (
        "Its last lives were all restarted young and far from the limit, so this may be a warm-up: it is"
        f" left to run until it levels off or passes {_level(level, question)}."
    )


def near_limit(peak: float, ceiling: float, question: Question) -> str:
    verb, remedy = ("dips", "give it more room") if question.lower_is_worse else ("peaks", "raise the limit")
    return (
        f"Not aging, but it {verb} at {_level(peak, question)} against a limit of"
        f" {_level(ceiling, question)}: {remedy}, as a restart would not help."
    )


def starts_too_high(fresh: float, ceiling: float, question: Question) -> str:
    return (
        f"A restart will not help: its start-up footprint of {_level(fresh, question)} already leaves no"
        f" room within the limit of {_level(ceiling, question)}."
    )


def _joined(reason: str, more: str) -> str:
    return f"{reason.removesuffix('.')}; {more}."


def outlasts_restarts(reason: str) -> str:
    return _joined(reason, "a restart will not help, as the last one did not undo the growth")


def unforeseen(reason: str, level: float, question: Question) -> str:
    return _joined(reason, f"its last crash came at {_level(level, question)}, which no trend foresaw")


def not_worth_it(reason: str) -> str:
    return _joined(reason, "at these costs a planned restart saves nothing over the crash")
