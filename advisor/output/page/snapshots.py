"""A target of the daemon's snapshot, as the pages want it."""

from advisor.core.snapshot import Detail as Detail
from advisor.core.snapshot import TargetStatus
from advisor.output.page.summary import Summary


def listed(status: TargetStatus) -> TargetStatus:
    return status


def detailed(status: TargetStatus, detail: Detail) -> Summary:
    return Summary(status, detail)
