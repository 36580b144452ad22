"""The guards that only the cluster can answer: may this very pod be evicted now?"""

from collections.abc import Mapping
from dataclasses import dataclass

from advisor.acting.guards import Hold
from advisor.acting.kubernetes.api import WORKLOAD_KINDS, Api, BudgetRefusal, PodGone
from advisor.acting.kubernetes.objects import Owner, Pod, Workload
from advisor.core.wording import MINUTE, span

OPT_IN = "rejuvenation-advisor/evict"
"""The label, on a pod or else on its namespace, that must be "true"."""
_DO_NOT_DISRUPT = {
    "cluster-autoscaler.kubernetes.io/safe-to-evict": "false",
    "karpenter.sh/do-not-disrupt": "true",
}
_START_ERROR = 0.1
"""How much too early the start of a life may be dated from thinned samples, as a share of its age."""
_ONE_IN = 10
"""Of so many replicas, one may be unready. A large workload is seldom without one."""
_GONE = Hold("stale", "The pod or its container is no longer running.")


@dataclass(frozen=True)
class Clearance:
    """A pod that may be evicted, with the workload that will replace it."""

    pod: Pod
    owner: Owner
    ready_afterwards: int
    """How many of the workload's pods are ready once its successor is."""


def clearance(
    api: Api, labels: Mapping[str, str], life_began: float, min_uptime: float, now: float
) -> Clearance | Hold:
    """For the pod that a series' labels name. The advice is about the life that began at `life_began`.

    Raises `ApiError` if the server does not tell.
    """
    if not (labels.get("namespace") and labels.get("pod")):
        return Hold("pod", "Its series has no `namespace` and `pod` labels, so it names no pod to evict.")
    pod = api.pod(labels["namespace"], labels["pod"])
    started = pod and pod.running_since(labels.get("container", ""))
    if not pod or not started:
        return _GONE
    if hold := _opt_in_hold(api, pod):
        return hold
    # A StatefulSet's successor has the same name, and the series of the old one lingers for minutes.
    if started > life_began + max(_START_ERROR * (now - life_began), MINUTE):
        return Hold("stale", "The advice is about an earlier pod or container of this name.")
    if now - started < min_uptime:
        return Hold("min_uptime", f"It is left alone for {span(min_uptime)} after a start.")
    found = _replacing_workload(api, pod)
    if isinstance(found, Hold):
        return found
    owner, workload = found
    ready = workload.ready + (not pod.is_ready)
    return (
        _workload_hold(workload, ready)
        or _budget_hold(api, pod)
        or Clearance(pod, owner, min(ready, workload.desired))
    )


def budget_words(refusal: BudgetRefusal) -> str:
    return f"A disruption budget refuses the eviction, which will be tried again. {refusal}"


def _opt_in_hold(api: Api, pod: Pod) -> Hold | None:
    metadata = pod.metadata
    if (own := metadata.labels.get(OPT_IN)) is not None:
        return None if own == "true" else Hold("opt_in", f"The pod has opted out, with {OPT_IN}={own}.")
    namespace = api.namespace(metadata.namespace)
    if not namespace or namespace.metadata.labels.get(OPT_IN) != "true":
        return Hold("opt_in", f"Neither the pod nor its namespace has the label {OPT_IN}=true.")
    for name, value in _DO_NOT_DISRUPT.items():
        if metadata.annotations.get(name) == value:
            return Hold("opt_in", f"The pod's annotation {name} asks that it not be evicted.")
    return None


def _replacing_workload(api: Api, pod: Pod) -> tuple[Owner, Workload] | Hold:
    """The pod's controller, or the Deployment above that."""
    owner = pod.metadata.controller
    if owner is None:
        return Hold("pod", "The pod has no controller, so nothing would replace it.")
    if not _is_workload(owner):
        return Hold("pod", f"The pod belongs to a {owner.kind}, which is not known to replace it.")
    while True:
        workload = api.workload(pod.metadata.namespace, owner)
        if not workload or workload.metadata.deletion_timestamp or not workload.desired:
            return Hold("pod", f"{owner.kind} {owner.name} is going away, so nothing would replace the pod.")
        above = workload.metadata.controller
        if owner.kind != "ReplicaSet" or not (above and _is_workload(above) and above.kind == "Deployment"):
            return owner, workload
        owner = above


def _is_workload(owner: Owner) -> bool:
    # Other API groups have kinds of the same names.
    return owner.api_version == "apps/v1" and owner.kind in WORKLOAD_KINDS


def _workload_hold(workload: Workload, ready: int) -> Hold | None:
    """`ready` counts the pod itself even if it is not ready, since its loss then costs nothing."""
    if workload.is_changing:
        return Hold("group", f"{workload} is being rolled out or scaled down.")
    if workload.desired - ready > workload.desired // _ONE_IN:
        return Hold("group", f"{workload} has only {workload.ready} of its {workload.desired} pods ready.")
    return None


def _budget_hold(api: Api, pod: Pod) -> Hold | None:
    try:
        api.evict(pod, dry_run=True)
    except BudgetRefusal as refusal:
        return Hold("budget", budget_words(refusal))
    except PodGone:
        return _GONE
    return None
