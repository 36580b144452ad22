"""Which distribution describes a set of lives best, by the Bayesian information criterion."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, is_dataclass

from estimators.distributions import Constant, Parametric
from estimators.errors import ModelError
from estimators.goodness import Goodness, judge_lives
from estimators.lifetime import Lifetime
from estimators.likelihood import fit_exponential, fit_gamma, fit_lognormal
from estimators.lives import Lives
from estimators.phase_fit import fit_phase_type
from estimators.phase_type import PhaseType
from estimators.weibull import fit_weibull

MANY_CRASHES = 30
"""With fewer, the lives cannot tell a phase-type from a distribution with two parameters."""
_FITS: Mapping[str, Callable[[Lives], Parametric]] = {
    "exponential": fit_exponential,
    "weibull": fit_weibull,
    "lognormal": fit_lognormal,
    "gamma": fit_gamma,
}


@dataclass(frozen=True)
class Candidate:
    kind: str
    fitted: Parametric
    lives: Lives

    @property
    def log_likelihood(self) -> float:
        return self.lives.log_likelihood(self.fitted)

    @property
    def bic(self) -> float:
        """parameters log(crashes) - 2 log-likelihood. Lower is better."""
        parameters = 1 if self.kind == "exponential" else 2
        if isinstance(self.fitted, PhaseType):
            parameters = self.fitted.parameters
        return parameters * math.log(self.lives.failures) - 2 * self.log_likelihood

    def judge(self) -> Goodness:
        """A phase-type takes too long to fit for a bootstrap."""
        return judge_lives(self.fitted, self.lives, _FITS.get(self.kind))


def fit_distribution(kind: str, lives: Lives, phases: int | None = None) -> Candidate:
    return Candidate(
        kind, fit_phase_type(lives, phases) if kind == "phase-type" else _FITS[kind](lives), lives
    )


def rank_distributions(lives: Lives) -> list[Candidate]:
    """Every distribution that the lives are enough to fit, the best first."""
    lives.require_failure()
    kinds = [*_FITS] if lives.failures >= 3 else ["exponential"]
    if lives.failures >= MANY_CRASHES and not lives.all_fail_at_one_age:
        kinds.append("phase-type")
    candidates = []
    for kind in kinds:
        with contextlib.suppress(ModelError):
            candidates.append(fit_distribution(kind, lives))
    return sorted(candidates, key=lambda candidate: round(candidate.bic, 6))


def parameters_of(fitted: Lifetime) -> dict[str, float]:
    """The scalar parameters of a distribution, by their names in a model file."""
    if isinstance(fitted, PhaseType):
        return {"phases": len(fitted.rates)}
    if isinstance(fitted, Constant):
        return {"mean": fitted.value}
    return {name: float(value) for name, value in asdict(fitted).items()} if is_dataclass(fitted) else {}
