"""The ways in which an index may stray from its model, as covariances of the block values.

Each is a sum of three parts, known up to one common scale:

- white noise, which is new in every block;
- AR(1) noise, which comes and goes over several blocks;
- a random walk, which stays: the unevenness of a gamma process or, without growth, an aimless drift.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from estimators.arrays import FloatArray

# The walk's variance over the whole window, in units of the white noise's, with its prior weight.
_WALKS = ((0.0, 1.0), (2.0, 1.0), (8.0, 1.0), (32.0, 1.0), (128.0, 1.0), (1000.0, 2.0))
# The AR(1) part's variance in the same units, the share of the window that it lasts, and its prior weight.
_AUTOREGRESSIONS = ((0.0, 1.0, 4.0), (3.0, 0.04, 1.0), (30.0, 0.04, 1.0), (3.0, 0.12, 1.0), (30.0, 0.12, 1.0))


@dataclass(frozen=True)
class Noises:
    """One row per noise model."""

    log_priors: FloatArray
    walks: FloatArray
    covariances: FloatArray
    walk_covariance: FloatArray
    """Among the blocks, for a walk of unit variance. The only field with no row per model."""


@cache
def noises(count: int) -> Noises:
    centres = (np.arange(count) + 0.5) / count
    walk = np.minimum.outer(centres, centres) - np.eye(count) / (6 * count)
    apart = np.abs(np.subtract.outer(centres, centres))
    models = [(w, s, lasts, p * q) for w, p in _WALKS for s, lasts, q in _AUTOREGRESSIONS]
    priors = np.array([prior for *_, prior in models])
    return Noises(
        log_priors=np.log(priors / priors.sum()),
        walks=np.array([w for w, *_ in models]),
        covariances=np.array(
            [np.eye(count) + w * walk + s * np.exp(-apart / lasts) for w, s, lasts, _ in models]
        ),
        walk_covariance=walk,
    )
