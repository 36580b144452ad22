"""Tells whether a service is aging and when to restart it, at a stated risk."""

from typing import TYPE_CHECKING

from advisor.advice import Advice

if TYPE_CHECKING:
    from advisor.engine.api import advise

__all__ = ["Advice", "advise"]


def __getattr__(name: str) -> object:
    """Load NumPy only when advice is asked for: the command line and the resident daemon do without."""
    if name == "advise":
        from advisor.engine.api import advise

        return advise
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
