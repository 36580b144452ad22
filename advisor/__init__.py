"""Tells whether a service is aging and when to restart it, at a stated risk."""

from typing import TYPE_CHECKING

from estimators.exports import on_first_use

__all__ = ["Advice", "advise"]

if TYPE_CHECKING:
    from advisor.analysis.trend.api import advise
    from advisor.core.advice import Advice
else:
    __getattr__ = on_first_use(__name__, {"Advice": "core.advice", "advise": "analysis.trend.api"})
