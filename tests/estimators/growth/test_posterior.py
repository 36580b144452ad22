"""The evidence, against the formula worked out for one model and one noise at a time."""

import numpy as np
import pytest
from scipy.special import gammaln

from estimators.growth.blocks import reduce
from estimators.growth.models import block_shapes, catalogue
from estimators.growth.noise import noises
from estimators.growth.parameters import FINEST
from estimators.growth.posterior import weigh
from estimators.growth.trace import clean

CLOCK = np.linspace(0, 1, 400)


def blocks_of(cycle=0.0, rise=1.0):
    noise = np.random.default_rng(1).normal(0, 0.3, CLOCK.size)
    return reduce(clean(CLOCK, 50 + rise * CLOCK + cycle * np.sin(40 * CLOCK) + noise))


def log_evidence(posterior):
    scaled = np.logaddexp(*(hypothesis.log_evidence for hypothesis in posterior.hypotheses))
    return scaled - (posterior.values.size - 1) * np.log(posterior.unit)


def test_the_sides_part_the_stories_by_growth():
    known = catalogue()
    healthy, aging = (known.grows[hypothesis] for hypothesis in known.hypotheses)
    assert not healthy.any()
    assert aging.all()
    assert healthy.size + aging.size == len(known.models)


@pytest.mark.parametrize("noise", [0, 7, 29])
def test_weights_and_coefficients_are_those_of_generalised_least_squares(noise):
    blocks, known = blocks_of(), catalogue()
    posterior, kinds = weigh(blocks, blocks.means), noises(blocks.count)
    covariance, ones = kinds.covariances[noise], np.ones(blocks.count)
    inverse = np.linalg.inv(covariance)
    least = FINEST**2 * (np.trace(inverse) - ones @ inverse @ inverse @ ones / inverse.sum())
    for model in np.flatnonzero(known.grows)[::9]:
        transient, trend = (shapes[model] for shapes in block_shapes(blocks.count))
        terms = np.column_stack([ones, transient, trend] if known.has_transient[model] else [ones, trend])
        normal = terms.T @ inverse @ terms
        fitted = np.linalg.solve(normal, terms.T @ inverse @ posterior.values)
        left, half = posterior.values - terms @ fitted, (blocks.count - terms.shape[1]) / 2
        volume = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(normal)[1]
        expected = gammaln(half) - volume / 2 - half * np.log(np.pi * (left @ inverse @ left + least))
        prior = kinds.log_priors[noise] + known.log_priors[model]
        assert posterior.log_weights[model, noise] == pytest.approx(prior + expected)
        assert posterior.coefficients((model, noise))[1] == pytest.approx(fitted[-1])


@pytest.mark.parametrize("cycle", [0.0, 0.1, 0.3, 5.0])
@pytest.mark.parametrize("rise", [0.0, 1.0, 30.0])
def test_the_bound_never_changes_which_version_wins(cycle, rise):
    steady, cyclic = (weigh(each, each.means) for each in (blocks_of(0, rise), blocks_of(cycle, rise)))
    lead = log_evidence(steady) - log_evidence(cyclic)
    for short in (-30, -3, -0.01, 0.01, 3, 30):
        assert steady.beats(cyclic, lead - short) == (short > 0)


def test_values_whose_range_overflows_are_refused():
    blocks = blocks_of()
    with np.errstate(over="ignore"), pytest.raises(ValueError, match="too far apart"):
        weigh(blocks, np.where(blocks.places > 9, 1e308, -1e308))
