"""The sentence about a service that is still warming up, which keeps counting between rounds of advice."""

from dataclasses import replace

from advisor.core.advice import Advice
from advisor.core.wording import span


def warming_up(age: float, warm_up: float) -> str:
    return f"Still warming up: {span(age)} of the {span(warm_up)} allowed for it."


def counted_on(advice: Advice, seconds: float, warm_up: float) -> Advice:
    """The advice `seconds` after it was given."""
    said, age = warming_up(advice.age_seconds, warm_up), advice.age_seconds + max(seconds, 0)
    now = (
        warming_up(age, warm_up)
        if age < warm_up
        else "It has warmed up. Its first verdict comes with the next round."
    )
    return replace(advice, reason=advice.reason.replace(said, now)) if said in advice.reason else advice
