"""All that the daemon announces, behind one object."""

from collections.abc import Callable, Mapping, Sequence

from advisor.config.schema import Config
from advisor.core.events import Announce
from advisor.core.snapshot import TargetStatus
from advisor.daemon.reporting.changes import Changes
from advisor.daemon.reporting.ends import Ends, FleetCrashes
from advisor.daemon.watch import Watch
from advisor.store import Store

_ROUNDS_TO_SETTLE = 3


class Reporter:
    """Targets are reported on by one thread at a time, and fleets by another."""

    def __init__(
        self, store: Store, now: Callable[[], float], announce: Announce, is_restarting: Callable[[str], bool]
    ) -> None:
        self._now = now
        self._targets = Changes(store, "announced:targets", announce)
        self._fleets = Changes(store, "announced:fleets", announce)
        self._ends = Ends(store, announce, is_restarting)
        self._fleet_crashes = FleetCrashes(announce, now())

    def configure(self, config: Config) -> None:
        between = max(config.advise_every, config.sample_every)
        self._targets.settle = self._fleets.settle = _ROUNDS_TO_SETTLE * between
        self._ends.settle = 1.5 * config.sample_every

    def ends(self, watches: Mapping[str, Watch], *, last_call: bool = False) -> None:
        self._ends.update(watches.values(), last_call=last_call)

    def targets(self, statuses: Sequence[TargetStatus]) -> None:
        self._targets.update(statuses, self._now())

    def fleets(self, statuses: Sequence[TargetStatus]) -> None:
        self._fleet_crashes.update(statuses)
        self._fleets.update(statuses, self._now())
