"""Log each event, and pass it on to `notify` from a queue that outlasts the daemon."""

import contextlib
import html
import json
import logging
import math
import socket
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from typing import Any

from advisor.config.notify import Notify
from advisor.core.events import Event, log_event
from advisor.core.wording import DAY, MINUTE, plain, span
from advisor.daemon.reporting import channel
from advisor.daemon.reporting.throttle import PERIOD, Throttle
from advisor.store import Store, StoreError

Message = dict[str, Any]
_QUEUE = "notify:queue"
_ONLY_LOGGED = ("ended", "held")
_MOST_ALIKE = 10
"""Of one kind about one target, in a period of the throttle."""
_MOST_QUEUED, _MOST_SINGLY, _MOST_IN_A_SUMMARY = 1000, 10, 200
_FIRST_RETRY, _LONGEST_RETRY, _GIVE_UP = 1.0, 5 * MINUTE, DAY
_WAIT_AT_EXIT = 5.0
log = logging.getLogger(__name__)


class Notifier:
    """`announce` never waits: a thread of its own stores the queue and works it off, in order."""

    def __init__(self, store: Store, now: Callable[[], float]) -> None:
        self.error = ""
        """Why the last delivery failed. Empty if it worked."""
        self._store, self._now = store, now
        self._channel: Notify | None = None
        self._queue: dict[str, Message] = {}
        self._stored: set[str] = set()
        self._throttle = Throttle(_MOST_ALIKE)
        self._failures, self._next_try = 0, 0.0
        self._lock, self._saving, self._wake = threading.Lock(), threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._closed = False

    def configure(self, notify: Notify | None) -> None:
        if notify != self._channel:
            self._channel, self._failures, self._next_try, self.error = notify, 0, 0.0, ""
        if notify and self._thread is None:
            with contextlib.suppress(StoreError):
                stored = self._store.state(_QUEUE)
                self._queue, self._stored = dict(sorted(stored.items())), set(stored)
            self._thread = threading.Thread(target=self._work, name="notify", daemon=True)
            self._thread.start()
        self._wake.set()

    def announce(self, event: Event) -> None:
        log_event(event)
        if self._channel is None or event.kind in _ONLY_LOGGED:
            return
        with self._lock:
            if (left := self._throttle.left((event.target, event.kind), time.monotonic())) < 0:
                return
            note = "" if left else f" More of these are only logged, for up to {span(PERIOD)}."
            message = _message(event, note, self._now())
            self._queue[f"{time.time_ns()}-{message['id']}"] = message
            if len(self._queue) > _MOST_QUEUED:
                del self._queue[next(iter(self._queue))]
        self._wake.set()

    def close(self) -> None:
        """Let a delivery that is under way finish, so that the next daemon does not repeat it."""
        self._closed = True
        self._wake.set()
        if self._thread:
            self._thread.join(_WAIT_AT_EXIT)
            self._save()

    def _work(self) -> None:
        while not self._closed:
            self._wake.clear()
            self._save()
            wait = self._next_try - time.monotonic() if self._queue and self._channel else math.inf
            if wait > 0:
                self._wake.wait(min(wait, _LONGEST_RETRY))
            elif notify := self._channel:
                self._send_next(notify)

    def _send_next(self, notify: Notify) -> None:
        with self._lock:
            keys = list(self._queue)[: _MOST_IN_A_SUMMARY if len(self._queue) > _MOST_SINGLY else 1]
            messages = [self._queue[key] for key in keys]
        message = messages[0] if len(messages) == 1 else _summary(messages)
        variables = {f"ADVISOR_{key.upper()}": message.get(key, "") for key in ("event", "target", "message")}
        try:
            channel.deliver(notify, json.dumps(message).encode(), variables)
        except channel.DeliveryError as error:
            keys = self._failed(error, dict(zip(keys, messages, strict=True)))
        except Exception as error:  # Its text or its traceback might hold the URL.
            failure = channel.DeliveryError(f"Internal error ({type(error).__name__}).")
            keys = self._failed(failure, dict(zip(keys, messages, strict=True)))
        else:
            if self.error:
                log.info("Notifications are being delivered again.")
            self._failures, self.error = 0, ""
        with self._lock:
            for key in keys:
                self._queue.pop(key, None)

    def _failed(self, error: channel.DeliveryError, messages: dict[str, Message]) -> list[str]:
        """Put the next try off. Returns the keys of the messages to give up on."""
        text = f"A notification could not be delivered. {error}"
        if text != self.error:
            log.warning("%s %s", text, "It is dropped." if error.final else "It will be tried again.")
        backoff = _FIRST_RETRY * 2 ** min(self._failures, 20)
        self._next_try = time.monotonic() + min(max(backoff, error.wait), _LONGEST_RETRY)
        self._failures, self.error = self._failures + 1, text
        return [key for key, one in messages.items() if error.final or self._now() - one["time"] > _GIVE_UP]

    def _save(self) -> None:
        """A store that fails reports that itself, and the queue then lasts as long as this process."""
        with self._saving, contextlib.suppress(StoreError):
            with self._lock:
                queue = dict(self._queue)
            self._store.delete_state(_QUEUE, self._stored - queue.keys())
            if new := {key: message for key, message in queue.items() if key not in self._stored}:
                self._store.put_state(_QUEUE, new)
            self._stored = set(queue)


def _message(event: Event, note: str, now: float) -> Message:
    host, words = socket.gethostname(), plain(event.message + note)
    return {
        # In Slack's markup these three characters would make links, or call on a whole channel.
        "text": html.escape(plain(f"[{host}] {event.target}: {words}"), quote=False),
        "event": event.kind,
        "id": uuid.uuid4().hex,
        "time": now,
        "host": host,
        "target": event.target,
        "index": event.index or None,
        "message": words,
        **event.details,
    }


def _summary(messages: Sequence[Message]) -> Message:
    lines = [message["text"] for message in messages[:_MOST_SINGLY]]
    first, more = messages[0], len(messages) - len(lines)
    return {
        "text": "\n".join([*lines, f"And {more} more. The advisor's log has them all."]),
        "event": "summary",
        "id": f"{first['id']}+{len(messages)}",
        "time": first["time"],
        "host": first["host"],
        "message": f"{len(messages)} changes.",
        "events": messages,
    }
