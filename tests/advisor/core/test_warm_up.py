from advisor.core.advice import advice_at_age
from advisor.core.warm_up import counted_on, warming_up


def test_the_count_moves_on_and_ends_with_the_warm_up():
    advice = advice_at_age(5, None, verdict="learning", reason=warming_up(5, 1800))
    assert (
        counted_on(advice, 175, 1800).reason
        == "Still warming up: 3 minutes of the 30 minutes allowed for it."
    )
    assert counted_on(advice, 1800, 1800).reason.startswith("It has warmed up.")
    other = advice_at_age(5, None, verdict="learning", reason="Too few samples.")
    assert counted_on(other, 175, 1800) == other
