"""`[targets.NAME.action]`: how a target is restarted, and the guards on that."""

from pydantic import Field, StrictBool, StrictInt

from advisor.config.fields import Command, Duration, Period, Section


class Action(Section):
    command: Command
    dry_run: StrictBool = False
    min_uptime: Duration = 1800.0
    max_per_day: StrictInt = Field(3, ge=1)
    timeout: Period = 300.0
    outside_window: StrictBool = False
