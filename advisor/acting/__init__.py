"""Run a target's restart command when a restart is due, behind guards. `actor` does the work."""

from advisor.config.trust import require_private
from advisor.core.acting import Standing

__all__ = ["Standing", "require_private"]
