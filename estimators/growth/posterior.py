"""How well every model, under every noise, explains the blocks.

For block values y = X c + noise with covariance s^2 C, a flat prior on the coefficients c (in units of
the range of y) and Jeffreys' prior on s, the evidence is

    |C|^(-1/2) |X' C^-1 X|^(-1/2) Gamma(d / 2) (pi * RSS)^(-d / 2),    d = blocks - coefficients,

times the probability that the coefficients have the sign that the model asks for.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from estimators.arrays import FloatArray
from estimators.errors import ModelError
from estimators.growth.blocks import Blocks
from estimators.growth.design import Design, design_for
from estimators.growth.models import catalogue

_NEGLIGIBLE = 10.0
"""Log weight below the best of its hypothesis at which a pair of model and noise is dropped."""

Entry = tuple[int, int]
"""A model and a noise."""


@dataclass(frozen=True)
class Hypothesis:
    """The models without growth, or those with it."""

    weights: FloatArray
    """Of (its models, noises), in proportion to their probabilities."""
    log_evidence: float
    best: Entry
    """The likeliest model, under its likeliest noise."""


@dataclass(frozen=True)
class Posterior:
    """Arrays of (models, noises), but for `values`. Levels are scaled: see `unit`."""

    design: Design
    values: FloatArray
    origin: float
    unit: float
    """The index's level is `origin` + `unit` * a scaled level."""
    transient_score: FloatArray
    trend_score: FloatArray
    """The two coefficients along orthonormal directions, each with variance `residual` / freedom."""
    residual: FloatArray
    log_weights: FloatArray
    """Before the signs of the coefficients are looked at, which can only lower them."""

    @cached_property
    def hypotheses(self) -> tuple[Hypothesis, Hypothesis]:
        """Without growth, and with it."""
        return self._hypothesis(grows=False), self._hypothesis(grows=True)

    def _hypothesis(self, grows: bool) -> Hypothesis:
        design, own = self.design, catalogue().hypotheses[grows]
        top = float(self.log_weights[own].max())
        below, trend = self.log_weights[own] - top, self.trend_score[own]
        matters = below > -_NEGLIGIBLE
        shared = trend * design.trend_scale[own] * design.overlap[own] if grows else 0.0
        below += (self.transient_score[own] < shared) * design.log_fall_odds[own]
        weights = np.exp(below, out=below)
        weights *= matters
        if grows:
            scores = trend / np.sqrt(self.residual[own] / design.freedom[own])
            weights[matters] *= ndtr(scores[matters]) + 1e-9
        by_model = np.einsum("sn->s", weights)
        model = int(by_model.argmax())
        return Hypothesis(
            weights, math.log(by_model.sum()) + top, (own.start + model, int(weights[model].argmax()))
        )

    def best(self, grows: bool) -> Entry:
        return self.hypotheses[grows].best

    @property
    def log_odds(self) -> float:
        """Of a trend against none."""
        return self.hypotheses[True].log_evidence - self.hypotheses[False].log_evidence

    def beats(self, other: "Posterior", margin: float) -> bool:
        """Whether the log evidence is this much above that of another version of the same blocks.

        A bound mostly settles it, and spares the loser's hypotheses.
        """
        rescaled = (self.values.size - 1) * (math.log(other.unit) - math.log(self.unit))
        own = self._log_evidence + rescaled - margin
        at_most = float(other.log_weights.max()) + math.log(other.log_weights.size)
        return own > at_most or own > other._log_evidence

    @property
    def _log_evidence(self) -> float:
        """Of all models together, for the scaled values."""
        return float(np.logaddexp(self.hypotheses[False].log_evidence, self.hypotheses[True].log_evidence))

    def coefficients(self, entry: Entry) -> tuple[float, float]:
        """Scaled sizes of the transient and the trend term."""
        design = self.design
        growth = self.trend_score[entry] * design.trend_scale[entry]
        transient = (self.transient_score[entry] - growth * design.overlap[entry]) * design.transient_scale[
            entry
        ]
        return float(transient), float(growth)

    def path(self, entry: Entry) -> FloatArray:
        """The level at each block and at the end, in the index's unit."""
        (model, noise), (transient, growth) = entry, self.coefficients(entry)
        told = transient * self.design.transient[model] + growth * self.design.trend[model]
        path: FloatArray = self.design.smoother[noise] @ (self.values - told)
        path[:-1] += told
        path[-1] += transient + growth
        return self.origin + self.unit * path


def weigh(blocks: Blocks, values: FloatArray) -> Posterior:
    """The posterior over models and noises, given one value per block."""
    design, aging = design_for(blocks.count, tuple(blocks.places.tolist())), catalogue().hypotheses[True]
    origin = float(values.min())
    unit = float(values.max() - origin) or 1.0
    if not math.isfinite(unit):
        raise ModelError("The values lie too far apart to compute with. Scale them down.")
    scaled = (values - origin) / unit

    weighted = np.ascontiguousarray((design.precision @ scaled).T)
    transient = design.transient @ weighted
    transient *= design.transient_scale
    trend = np.zeros(transient.shape)
    left = design.trend[aging] @ weighted - design.overlap[aging] * transient[aging]
    trend[aging] = left * design.trend_scale[aging]
    residual = scaled @ weighted + design.least_residual - transient**2
    residual[aging] -= trend[aging] ** 2
    log_weights = design.log_weight - 0.5 * design.freedom * np.log(residual)
    return Posterior(design, scaled, origin, unit, transient, trend, residual, log_weights)
