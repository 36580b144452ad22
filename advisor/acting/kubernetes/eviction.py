"""Evict one pod, and wait in a thread until its successor is ready."""

import contextlib
import threading
import time

from advisor.acting.command import Ended
from advisor.acting.kubernetes.api import Api, ApiError, BudgetRefusal, PodGone
from advisor.acting.kubernetes.clearance import Clearance, budget_words
from advisor.core.wording import span
from advisor.store.records import Result

_POLL_EVERY = 2.0


class Eviction:
    """Starts at once. `ended` is set when the pod has been replaced, or when that is given up."""

    def __init__(self, api: Api, clearance: Clearance, timeout: float) -> None:
        self.ended: Ended | None = None
        self._api, self._clearance, self._timeout = api, clearance, timeout
        self._over = threading.Event()
        self._began = time.monotonic()
        try:
            threading.Thread(target=self._run, name="evicting", daemon=True).start()
        except RuntimeError:
            self._end("failed", "The host had no thread to spare for the eviction.")

    def wait(self, seconds: float) -> None:
        self._over.wait(seconds)

    def _run(self) -> None:
        try:
            self._api.evict(self._clearance.pod)
        except BudgetRefusal as refusal:
            self._end("refused", budget_words(refusal))
        except PodGone as error:
            self._end("refused", str(error))
        except ApiError as error:
            self._end("failed", f"The eviction failed. {error}")
        else:
            self._await_successor()

    def _await_successor(self) -> None:
        while time.monotonic() - self._began < self._timeout:
            # The pause comes first, so that the workload's status has had time to miss the pod.
            time.sleep(_POLL_EVERY)
            with contextlib.suppress(ApiError):
                if self._is_replaced():
                    self._end("done")
                    return
        self._end("timeout", f"The pod was evicted, but no successor was ready after {span(self._timeout)}.")

    def _is_replaced(self) -> bool:
        clearance, evicted = self._clearance, self._clearance.pod.metadata
        pod = self._api.pod(evicted.namespace, evicted.name)
        if pod and pod.metadata.uid == evicted.uid:
            return False
        workload = self._api.workload(evicted.namespace, clearance.owner)
        return workload is None or workload.ready >= min(clearance.ready_afterwards, workload.desired)

    def _end(self, result: Result, detail: str = "") -> None:
        self.ended = Ended(result, time.monotonic() - self._began, detail)
        self._over.set()
