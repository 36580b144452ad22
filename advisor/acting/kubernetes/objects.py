"""The fields of Kubernetes objects that eviction goes by. The API leaves out those that are zero or empty."""

from datetime import datetime

from msgspec import Struct, field


class _Part(Struct, rename="camel"):
    pass


class Owner(_Part):
    api_version: str
    kind: str
    name: str
    uid: str
    controller: bool = False


class Metadata(_Part):
    name: str
    uid: str
    creation_timestamp: datetime
    namespace: str = ""
    generation: int = 0
    deletion_timestamp: datetime | None = None
    labels: dict[str, str] = {}
    annotations: dict[str, str] = {}
    owner_references: list[Owner] = []

    @property
    def controller(self) -> Owner | None:
        return next((owner for owner in self.owner_references if owner.controller), None)


class Namespace(_Part):
    metadata: Metadata


class _Running(_Part):
    started_at: datetime | None = None


class _State(_Part):
    running: _Running | None = None


class _Container(_Part):
    name: str
    state: _State = field(default_factory=_State)


class _Condition(_Part):
    type: str
    status: str


class _PodStatus(_Part):
    phase: str = ""
    conditions: list[_Condition] = []
    container_statuses: list[_Container] = []
    init_container_statuses: list[_Container] = []


class Pod(_Part):
    metadata: Metadata
    status: _PodStatus = field(default_factory=_PodStatus)

    @property
    def is_ready(self) -> bool:
        return _Condition("Ready", "True") in self.status.conditions

    def running_since(self, container: str) -> float | None:
        """When this container started, or the pod if none is named. None if it is not running."""
        if self.status.phase != "Running" or self.metadata.deletion_timestamp:
            return None
        if not container:
            return self.metadata.creation_timestamp.timestamp()
        # A native sidecar is an init container.
        for each in (*self.status.container_statuses, *self.status.init_container_statuses):
            if each.name == container and each.state.running and each.state.running.started_at:
                return each.state.running.started_at.timestamp()
        return None


class _WorkloadSpec(_Part):
    replicas: int | None = None


class _WorkloadStatus(_Part):
    observed_generation: int = 0
    replicas: int = 0
    ready_replicas: int = 0
    updated_replicas: int = 0
    desired_number_scheduled: int = 0
    number_ready: int = 0
    updated_number_scheduled: int = 0


class Workload(_Part):
    """A Deployment, ReplicaSet, StatefulSet or DaemonSet."""

    kind: str
    metadata: Metadata
    spec: _WorkloadSpec
    status: _WorkloadStatus = field(default_factory=_WorkloadStatus)

    def __str__(self) -> str:
        return f"{self.kind} {self.metadata.name}"

    @property
    def desired(self) -> int:
        return self.status.desired_number_scheduled if self.spec.replicas is None else self.spec.replicas

    @property
    def ready(self) -> int:
        return self.status.number_ready if self.kind == "DaemonSet" else self.status.ready_replicas

    @property
    def is_changing(self) -> bool:
        """Whether a rollout or a scale-down is under way, or the controller lags behind the spec."""
        status = self.status
        updated = {"ReplicaSet": self.desired, "DaemonSet": status.updated_number_scheduled}
        return (
            status.observed_generation < self.metadata.generation
            or status.replicas > self.desired
            or updated.get(self.kind, status.updated_replicas) < min(self.desired, self._existing)
        )

    @property
    def _existing(self) -> int:
        return self.desired if self.kind == "DaemonSet" else self.status.replicas


class Cause(_Part):
    reason: str = ""
    message: str = ""


class _Details(_Part):
    causes: list[Cause] = []


class Status(_Part):
    """The body of a refusal, and of an eviction's success."""

    status: str = ""
    message: str = ""
    details: _Details = field(default_factory=_Details)
