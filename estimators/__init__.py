"""Statistics, as pure functions of arrays."""

from typing import TYPE_CHECKING

from estimators.exports import on_first_use

__all__ = ["Lifetime", "Lives", "PhaseType", "Weibull", "fit_phase_type", "fit_weibull"]

if TYPE_CHECKING:
    from estimators.distributions import Weibull
    from estimators.lifetime import Lifetime
    from estimators.lives import Lives
    from estimators.phase_fit import fit_phase_type
    from estimators.phase_type import PhaseType
    from estimators.weibull import fit_weibull
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "Lifetime": "lifetime",
            "Lives": "lives",
            "PhaseType": "phase_type",
            "Weibull": "distributions",
            "fit_phase_type": "phase_fit",
            "fit_weibull": "weibull",
        },
    )
