"""Distributions as a model file writes them: a number for a constant, or a table with a `kind`."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from advisor.cli.models.base import NonNegative, Positive, Table
from estimators.distributions import Constant, Exponential, Gamma, Lognormal, Weibull
from estimators.kaplan_meier import KaplanMeier
from estimators.lifetime import Lifetime
from estimators.lives import Lives
from estimators.phase_type import PhaseType

_FORMS: Mapping[str, Mapping[tuple[str, ...], Callable[..., Lifetime]]] = {
    "weibull": {
        ("mean", "cv"): Weibull.from_mean_and_cv,
        ("mean", "shape"): Weibull.from_mean,
        ("shape", "scale"): Weibull,
        ("shape", "rate"): lambda shape, rate: Weibull(shape, 1 / rate),
    },
    "gamma": {
        ("mean", "cv"): Gamma.from_mean_and_cv,
        ("mean", "shape"): lambda mean, shape: Gamma(shape, shape / mean),
        ("shape", "rate"): Gamma,
        ("shape", "scale"): lambda shape, scale: Gamma(shape, 1 / scale),
    },
    "lognormal": {
        ("mean", "cv"): Lognormal.from_mean_and_cv,
        ("mu", "sigma"): Lognormal,
        ("mean", "shape"): lambda mean, shape: Lognormal(math.log(mean) - shape**2 / 2, shape),
    },
    "exponential": {("mean",): lambda mean: Exponential(1 / mean), ("rate",): Exponential},
    "constant": {("mean",): Constant},
    "phase-type": {("initial", "rates"): PhaseType},
    "kaplan-meier": {
        ("durations",): lambda durations: KaplanMeier(Lives.of(durations)),
        ("durations", "failed"): lambda durations, failed: KaplanMeier(Lives.of(durations, failed)),
    },
}
_IMPLIED = {"exponential": {"cv": 1, "shape": 1}, "constant": {"cv": 0}}
"""Values that a kind fixes, and which may therefore be written out."""
_AT_ONCE = 1e-20
"""As a share of the mean."""


class _Parameters(Table):
    kind: str
    mean: Positive | None = None
    cv: NonNegative | None = None
    shape: Positive | None = None
    rate: Positive | None = None
    scale: Positive | None = None
    mu: float | None = None
    sigma: Positive | None = None
    initial: list[NonNegative] | None = None
    rates: list[Positive] | None = None
    durations: list[Positive] | None = None
    failed: list[bool] | None = None


def parse_distribution(written: Any) -> Lifetime:
    if isinstance(written, Lifetime):
        return written
    if isinstance(written, int | float) and not isinstance(written, bool):
        return Constant(float(written))
    if not isinstance(written, dict):
        raise ValueError(
            "This is not a distribution. Write a time for a constant, or a table such as "
            '{ kind = "weibull", shape = 2, mean = 240 }.'
        )
    given = _Parameters.model_validate(written).model_dump(exclude_none=True)
    kind = given.pop("kind").lower()
    if kind not in _FORMS:
        raise ValueError(f'"{kind}" is not a kind of distribution. Choose from {", ".join(_FORMS)}.')
    given = {key: value for key, value in given.items() if _IMPLIED.get(kind, {}).get(key) != value}
    if given.keys() == {"mean", "cv"} and given["cv"] == 0 and ("mean", "cv") in _FORMS[kind]:
        return Constant(given["mean"])
    for keys, build in _FORMS[kind].items():
        if given.keys() == set(keys):
            return build(*(given[key] for key in keys))
    forms = ", or ".join(" and ".join(keys) for keys in _FORMS[kind])
    raise ValueError(f'Kind "{kind}" takes {forms}; this one has {" and ".join(given) or "none of them"}.')


def _positive(written: Any) -> Lifetime:
    life = parse_distribution(written)
    mean = life.mean()
    if not math.isfinite(mean):
        raise ValueError("This time is so widely spread that its mean is beyond any number. Narrow it.")
    if mean == 0:
        raise ValueError("This time cannot be 0. Give a number above 0, or a distribution.")
    if life.survival(_AT_ONCE * mean) < 0.5:
        raise ValueError("This time is so widely spread that it is mostly as good as 0. Narrow it.")
    return life


Distribution = Annotated[Lifetime, PlainValidator(parse_distribution)]
PositiveDistribution = Annotated[Lifetime, PlainValidator(_positive)]
