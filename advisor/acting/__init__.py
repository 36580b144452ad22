"""Run a target's restart command when a restart is due, behind guards. `actor` does the work."""

from advisor.acting.standing import Standing
from advisor.acting.trust import require_private

__all__ = ["Standing", "require_private"]
