"""The series of a fleet that its action covers, sorted into workloads."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from advisor.acting.subject import Subject
from advisor.config.fleet_action import FleetAction
from advisor.core.snapshot import TargetStatus
from collectors.prometheus.identity import workload_of


class Members:
    """A workload is named as "k8s/shop/web". Series that are no pods go by their group of replicas."""

    def __init__(self, fleet: str, rules: FleetAction, targets: Iterable[TargetStatus]) -> None:
        self._fleet, self._rules = fleet, rules
        self.by_name = {target.name: target for target in targets if rules.admits(target.labels)}
        self.clusters = {target.labels.get("cluster", "") for target in self.by_name.values()}
        self._workloads = defaultdict[str, list[TargetStatus]](list)
        for target in self.by_name.values():
            if workload := self._workload(target):
                self._workloads[workload].append(target)

    def of(self, workload: str) -> Sequence[TargetStatus]:
        return self._workloads.get(workload, ())

    def replicas(self, workload: str) -> int:
        return len({target.labels.get("pod", target.name) for target in self.of(workload)})

    def subject(self, target: TargetStatus, spacing: float) -> Subject:
        """Its group is its workload, so that two containers of one pod take turns as two pods do."""
        return Subject(
            status=replace(target, group=self._workload(target)),
            rules=self._rules,
            spacing=spacing,
            variables={f"ADVISOR_LABEL_{name.upper()}": value for name, value in target.labels.items()},
        )

    def _workload(self, target: TargetStatus) -> str:
        labels = target.labels
        if not labels.get("pod"):
            return target.group
        parts = self._fleet, labels.get("cluster"), labels.get("namespace"), workload_of(labels["pod"])
        return "/".join(filter(None, parts))


def life_began(target: TargetStatus) -> float:
    """Its start, or else the first sample of the life that its advice is about."""
    if target.started is not None:
        return target.started
    starts = (index.as_of - index.advice.age_seconds for index in target.indices if index.advice)
    return min(starts, default=0.0)
