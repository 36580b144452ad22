"""The calls that the resident process hands to a worker. Each loads NumPy only there."""

from collections.abc import Mapping, Sequence

from advisor.config.fleets import Fleet
from advisor.core.snapshot import Detail, IndexStatus, TargetStatus
from advisor.daemon.findings import Findings, Request


def advise_target(request: Request) -> Findings:
    from advisor.daemon.worker.target import find

    return find(request)


def draw_target(request: Request) -> Detail:
    from advisor.daemon.worker.target import draw

    return draw(request)


def advise_fleet(
    fleet: Fleet,
    shard: tuple[int, int],
    now: float,
    interval: float,
    previous: Mapping[str, Sequence[IndexStatus]],
) -> tuple[list[TargetStatus], list[str]]:
    from advisor.daemon.worker.fleet import refresh

    return refresh(fleet, shard, now, interval, previous)


def draw_fleet_service(fleet: str, service: str) -> Detail:
    from advisor.daemon.worker.fleet import draw

    return draw(fleet, service)
