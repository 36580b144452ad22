"""Which law describes a set of lives best, by the Bayesian information criterion."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from estimators.distributions import Parametric
from estimators.goodness import Goodness, judge_lives
from estimators.likelihood import fit_exponential, fit_gamma, fit_lognormal
from estimators.lives import Lives
from estimators.phase_fit import fit_phase_type
from estimators.phase_type import PhaseType
from estimators.weibull import fit_weibull

MANY_CRASHES = 30
"""With fewer, the lives cannot tell a phase-type from a law with two parameters."""
_FITS: Mapping[str, Callable[[Lives], Parametric]] = {
    "exponential": fit_exponential,
    "weibull": fit_weibull,
    "lognormal": fit_lognormal,
    "gamma": fit_gamma,
}


@dataclass(frozen=True)
class Candidate:
    kind: str
    law: Parametric
    lives: Lives

    @property
    def log_likelihood(self) -> float:
        return self.lives.log_likelihood(self.law)

    @property
    def bic(self) -> float:
        """parameters log(crashes) - 2 log-likelihood. Lower is better."""
        parameters = 1 if self.kind == "exponential" else 2
        if isinstance(self.law, PhaseType):
            parameters = self.law.parameters
        return parameters * math.log(self.lives.failures) - 2 * self.log_likelihood

    def judge(self) -> Goodness:
        """A phase-type takes too long to fit for a bootstrap."""
        return judge_lives(self.law, self.lives, _FITS.get(self.kind))


def fit_law(kind: str, lives: Lives, phases: int | None = None) -> Candidate:
    return Candidate(
        kind, fit_phase_type(lives, phases) if kind == "phase-type" else _FITS[kind](lives), lives
    )


def rank_laws(lives: Lives) -> list[Candidate]:
    """Every law that the lives are enough to fit, the best first."""
    lives.require_failure()
    kinds = [*_FITS] if lives.failures >= 3 else ["exponential"]
    if lives.failures >= MANY_CRASHES and not lives.all_fail_at_one_age:
        kinds.append("phase-type")
    candidates = []
    for kind in kinds:
        with contextlib.suppress(ValueError):
            candidates.append(fit_law(kind, lives))
    return sorted(candidates, key=lambda candidate: round(candidate.bic, 6))
