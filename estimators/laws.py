"""The former name of `estimators.distributions`, until the last import of it has moved."""

from estimators.distributions import Constant, Exponential, Gamma, Lognormal, Weibull

__all__ = ["Constant", "Exponential", "Gamma", "Lognormal", "Weibull"]
