"""Restart as late as a stated risk of a crash allows."""

import math

from estimators.errors import ModelError
from estimators.lifetime import Lifetime


def restart_at_risk(life: Lifetime, risk: float, age: float = 0.0) -> float | None:
    """The time t from now at which 1 - S(age + t) / S(age) reaches `risk`; None if it never does."""
    if not 0 < risk < 1:
        raise ModelError(f"risk must lie between 0 and 1, not {risk:g}. Write 5% as 0.05.")
    left = life.residual(age)
    wait = float(left.quantile(risk))
    if math.isinf(wait):
        return None
    # Where S jumps past the risk, as it does for a constant, the last safe moment is just before.
    return wait * (1 - 1e-6) if 1 - left.survival(wait) > risk * (1 + 1e-6) else wait
