"""Restart what is due, behind guards. `actor` does the work."""

from advisor.config.trust import require_private
from advisor.core.acting import ActingStatus

Standing = ActingStatus
"""Its earlier name."""

__all__ = ["ActingStatus", "Standing", "require_private"]
