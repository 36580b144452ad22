"""How well every story, under every noise, explains the blocks.

For block values y = X c + noise with covariance s^2 C, a flat prior on the coefficients c (in units of
the range of y) and Jeffreys' prior on s, the evidence is

    |C|^(-1/2) |X' C^-1 X|^(-1/2) Gamma(d / 2) (pi * RSS)^(-d / 2),    d = blocks - coefficients,

times the probability that the coefficients have the sign that the story asks for.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from estimators.arrays import FloatArray
from estimators.growth.blocks import Blocks
from estimators.growth.design import Design, design_for
from estimators.growth.stories import catalogue

_NEGLIGIBLE = 10.0
"""Log weight below the best of its side at which a pair of story and noise is dropped."""

Entry = tuple[int, int]
"""A story and a noise."""


@dataclass(frozen=True)
class Side:
    """The stories without growth, or those with it."""

    weights: FloatArray
    """Of (its stories, noises), in proportion to their probabilities."""
    log_evidence: float
    best: Entry
    """The likeliest story, under its likeliest noise."""


@dataclass(frozen=True)
class Posterior:
    """Arrays of (stories, noises), but for `values`. Levels are scaled: see `unit`."""

    design: Design
    values: FloatArray
    origin: float
    unit: float
    """The index's level is `origin` + `unit` * a scaled level."""
    passing_score: FloatArray
    growing_score: FloatArray
    """The two coefficients along orthonormal directions, each with variance `residual` / freedom."""
    residual: FloatArray
    log_weights: FloatArray
    """Before the signs of the coefficients are looked at, which can only lower them."""

    @cached_property
    def sides(self) -> tuple[Side, Side]:
        """Without growth, and with it."""
        return self._side(grows=False), self._side(grows=True)

    def _side(self, grows: bool) -> Side:
        design, own = self.design, catalogue().sides[grows]
        top = float(self.log_weights[own].max())
        below, growing = self.log_weights[own] - top, self.growing_score[own]
        matters = below > -_NEGLIGIBLE
        shared = growing * design.growing_scale[own] * design.overlap[own] if grows else 0.0
        below += (self.passing_score[own] < shared) * design.log_fall_odds[own]
        weights = np.exp(below, out=below)
        weights *= matters
        if grows:
            scores = growing / np.sqrt(self.residual[own] / design.freedom[own])
            weights[matters] *= ndtr(scores[matters]) + 1e-9
        by_story = np.einsum("sn->s", weights)
        story = int(by_story.argmax())
        return Side(
            weights, math.log(by_story.sum()) + top, (own.start + story, int(weights[story].argmax()))
        )

    def best(self, grows: bool) -> Entry:
        return self.sides[grows].best

    @property
    def log_odds(self) -> float:
        """Of lasting growth against none."""
        return self.sides[True].log_evidence - self.sides[False].log_evidence

    def beats(self, other: "Posterior", margin: float) -> bool:
        """Whether the log evidence is this much above that of another version of the same blocks.

        A bound mostly settles it, and spares the loser's sides.
        """
        rescaled = (self.values.size - 1) * (math.log(other.unit) - math.log(self.unit))
        own = self._log_evidence + rescaled - margin
        at_most = float(other.log_weights.max()) + math.log(other.log_weights.size)
        return own > at_most or own > other._log_evidence

    @property
    def _log_evidence(self) -> float:
        """Of all stories together, for the scaled values."""
        return float(np.logaddexp(self.sides[False].log_evidence, self.sides[True].log_evidence))

    def coefficients(self, entry: Entry) -> tuple[float, float]:
        """Scaled sizes of the passing and the growing term."""
        design = self.design
        growth = self.growing_score[entry] * design.growing_scale[entry]
        passing = (self.passing_score[entry] - growth * design.overlap[entry]) * design.passing_scale[entry]
        return float(passing), float(growth)

    def given_back(self, entry: Entry) -> float:
        """The largest fall of an entry's growth and walk, as a share of its growth."""
        passing, growth = self.coefficients(entry)
        grown = (self.path(entry)[:-1] - self.origin) / self.unit - passing * self.design.passing[entry[0]]
        return float((np.maximum.accumulate(grown) - grown).max()) / max(growth, 1e-9)

    def path(self, entry: Entry) -> FloatArray:
        """The lasting level at each block and at the end, in the index's unit."""
        (story, noise), (passing, growth) = entry, self.coefficients(entry)
        told = passing * self.design.passing[story] + growth * self.design.growing[story]
        path: FloatArray = self.design.lasting[noise] @ (self.values - told)
        path[:-1] += told
        path[-1] += passing + growth
        return self.origin + self.unit * path


def weigh(blocks: Blocks, values: FloatArray) -> Posterior:
    """The posterior over stories and noises, given one value per block."""
    design, aging = design_for(blocks.count, tuple(blocks.places.tolist())), catalogue().sides[True]
    origin = float(values.min())
    unit = float(values.max() - origin) or 1.0
    if not math.isfinite(unit):
        raise ValueError("The values lie too far apart to compute with. Scale them down.")
    scaled = (values - origin) / unit

    weighted = np.ascontiguousarray((design.precision @ scaled).T)
    passing = design.passing @ weighted
    passing *= design.passing_scale
    growing = np.zeros(passing.shape)
    left = design.growing[aging] @ weighted - design.overlap[aging] * passing[aging]
    growing[aging] = left * design.growing_scale[aging]
    residual = scaled @ weighted + design.least_residual - passing**2
    residual[aging] -= growing[aging] ** 2
    log_weights = design.log_weight - 0.5 * design.freedom * np.log(residual)
    return Posterior(design, scaled, origin, unit, passing, growing, residual, log_weights)
