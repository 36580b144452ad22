"""`[targets.NAME.action]`: how a target is restarted, and the guards on that."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, StrictBool, StrictInt

from advisor.config.fields import Command, Conflicts, Duration, Period, Section


class Rules(Section):
    """What the actions of targets and of fleets share."""

    dry_run: StrictBool = False
    min_uptime: Duration = 1800.0
    max_per_day: StrictInt = Field(3, ge=1)
    timeout: Period = 300.0
    outside_window: StrictBool = False
    before: Command | None = None
    before_timeout: Period = 300.0

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        if "before_timeout" in table and "before" not in table:
            yield "before_timeout", "This needs `before`, the command to run ahead of the restart."

    def preparation(self, step_seconds: float) -> float:
        """The longest that `before` can put the restart off, where the actor steps at this interval."""
        return self.before_timeout + step_seconds if self.before else 0.0


class Action(Rules):
    command: Command
