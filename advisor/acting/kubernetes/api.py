"""The few calls of the Kubernetes API that an eviction takes. There is no default server."""

import logging
import re
from http import HTTPStatus
from typing import TypeVar

import httpx
import msgspec

from advisor.acting.kubernetes.objects import Namespace, Owner, Pod, Status, Workload
from advisor.core.errors import AdvisorError
from collectors.cutoff import Cutoff
from collectors.prometheus.access import Access
from collectors.web import BadAccess, no_authorities, split_url

WORKLOAD_KINDS = ("Deployment", "ReplicaSet", "StatefulSet", "DaemonSet")
_NAME = re.compile(r"[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?")
_LONGEST_MESSAGE = 300
_REMEDIES: dict[int, str] = {
    HTTPStatus.UNAUTHORIZED: " Check `bearer_token_file` or `cert_file`.",
    HTTPStatus.FORBIDDEN: " Apply evict-role.yaml in that namespace.",
}

_Object = TypeVar("_Object")


class ApiError(AdvisorError):
    """The server refused a request, or answered it with something else than was asked for."""


class Unreachable(ApiError):
    """No request can succeed for now, whichever pod it is about."""


class BudgetRefusal(ApiError):
    """A PodDisruptionBudget forbids the eviction for now."""


class PodGone(ApiError):
    """The pod with this UID no longer exists. Another may have its name."""


class Api:
    """Safe to use from several threads. Each request reads the token anew, since the kubelet rotates it."""

    def __init__(self, access: Access) -> None:
        logging.getLogger("httpx").setLevel(logging.WARNING)  # It would log each request.
        self._access = access
        self._base = access.origin + split_url(access.url).path.rstrip("/")

    def pod(self, namespace: str, name: str) -> Pod | None:
        return self._get(Pod, "api/v1", namespace, "pods", name)

    def namespace(self, name: str) -> Namespace | None:
        return self._get(Namespace, "api/v1", name)

    def workload(self, namespace: str, owner: Owner) -> Workload | None:
        """None if the owner is gone, even if another has its name."""
        found = self._get(Workload, "apis/apps/v1", namespace, f"{owner.kind.lower()}s", owner.name)
        return found if found and found.metadata.uid == owner.uid else None

    def evict(self, pod: Pod, *, dry_run: bool = False) -> None:
        """A dry run goes through authorisation, admission and the budget, and changes nothing."""
        name, namespace = pod.metadata.name, pod.metadata.namespace
        eviction = {
            "apiVersion": "policy/v1",
            "kind": "Eviction",
            "metadata": {"name": name, "namespace": namespace},
            "deleteOptions": {"preconditions": {"uid": pod.metadata.uid}},
        }
        path = f"api/v1/namespaces/{namespace}/pods/{name}/eviction{'?dryRun=All' * dry_run}"
        reply = self._request("POST", path, eviction)
        status = self._decoded(reply, Status)
        if reply.is_success and status.status == "Success":
            return
        if reply.status_code in (HTTPStatus.NOT_FOUND, HTTPStatus.CONFLICT):
            raise PodGone(f"The pod {name} has been deleted or replaced.")
        for cause in status.details.causes:
            if cause.reason == "DisruptionBudget":
                raise BudgetRefusal(self._sentence(cause.message))
        raise self._refusal(reply)

    def _get(self, kind: type[_Object], group: str, *names: str) -> _Object | None:
        # The names come from a series' labels. No object can have one that is not a DNS name.
        if not all(map(_NAME.fullmatch, names)):
            return None
        reply = self._request("GET", "/".join((group, "namespaces", *names)))
        if reply.is_success:
            return self._decoded(reply, kind)
        if reply.status_code == HTTPStatus.NOT_FOUND and self._decoded(reply, Status).status == "Failure":
            return None
        raise self._refusal(reply)

    def _request(self, method: str, path: str, body: object = None) -> httpx.Response:
        access = self._access
        try:
            headers = {"User-Agent": "rejuvenation-advisor", **access.login().headers}
            tls = access.tls() if access.origin.startswith("https") else no_authorities()
        except BadAccess as error:
            raise Unreachable(str(error)) from None
        # A proxy in the environment is meant for the way out of the cluster.
        client = httpx.Client(headers=headers, verify=tls, timeout=access.timeout, trust_env=False)
        with client, Cutoff(access.timeout) as cutoff:
            try:
                url, extensions = f"{self._base}/{path}", {"trace": cutoff.trace}
                return client.request(method, url, json=body, extensions=extensions)
            except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
                timed_out = cutoff.expired or isinstance(error, httpx.TimeoutException)
                cause = "it did not answer in time." if timed_out else self._sentence(str(error))
                raise Unreachable(f"The Kubernetes API at {access.origin} cannot be used: {cause}") from None

    def _decoded(self, reply: httpx.Response, kind: type[_Object]) -> _Object:
        try:
            return msgspec.json.decode(reply.content, type=kind)
        except msgspec.DecodeError:
            raise Unreachable(
                f"{self._access.origin} answered with status {reply.status_code}, "
                "but not as a Kubernetes API server does."
            ) from None

    def _refusal(self, reply: httpx.Response) -> ApiError:
        message = self._sentence(self._decoded(reply, Status).message or reply.reason_phrase)
        kind = Unreachable if reply.status_code == HTTPStatus.UNAUTHORIZED else ApiError
        # Admission policies also answer 403, and no Role mends that.
        from_admission = reply.status_code == HTTPStatus.FORBIDDEN and " cannot " not in message
        remedy = "" if from_admission else _REMEDIES.get(reply.status_code, "")
        return kind(f"The Kubernetes API answered {reply.status_code}: {message}{remedy}")

    def _sentence(self, text: str) -> str:
        """The server's words, on one line and without the token."""
        try:
            text = self._access.login().redact(text)
        except BadAccess as error:
            text = str(error)
        return "".join(filter(str.isprintable, " ".join(text.split())))[:_LONGEST_MESSAGE].rstrip(".") + "."
