"""Ask collectors what is leaking: only of an index that is aging, and never in the way of sampling."""

import logging
import threading
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from advisor.core.snapshot import TargetStatus
from advisor.daemon.clock import uptime
from advisor.daemon.watch import Watch
from collectors.base import Diagnosing, Diagnosis, diagnose

_WORTH_WAITING = 5.0
"""Seconds for which the news that a target is aging waits for its first diagnosis."""
log = logging.getLogger(__name__)


class _Answer(NamedTuple):
    watch: Watch
    life: str
    advised: float | None
    """The round of advice for which it was asked."""
    diagnoses: Mapping[str, Diagnosis | None]


class Diagnoses:
    """Each target is asked in a thread of its own, so one whose mount hangs holds up no other."""

    def __init__(self) -> None:
        self._answers: dict[str, _Answer] = {}
        self._asking: dict[str, float] = {}

    def refresh(self, statuses: Iterable[TargetStatus], watches: Mapping[str, Watch]) -> None:
        """Ask once for each round of advice, and wait for no answer."""
        for name in set(self._answers) - watches.keys():
            del self._answers[name]
        for status in statuses:
            aging = [
                one.name
                for one in status.indices
                if one.reading and one.advice and one.advice.verdict == "aging"
            ]
            watch, last = watches.get(status.name), self._answers.get(status.name)
            if not aging or not watch or not isinstance(watch.collector, Diagnosing):
                self._answers.pop(status.name, None)
            elif status.name not in self._asking and not (last and _is_recent(last, watch, status)):
                self._start(_Answer(watch, status.life, status.advised, dict.fromkeys(aging)))

    def add_to(self, status: TargetStatus) -> None:
        answer = self._answers.get(status.name)
        if answer and answer.life == status.life:
            for index in status.indices:
                advice, found = index.advice, answer.diagnoses.get(index.name)
                if found and advice and advice.verdict == "aging":
                    index.diagnosis = found
                    index.advice = replace(advice, reason=f"{advice.reason} {found.summary}")

    def is_awaited(self, target: str) -> bool:
        """Whether its first diagnosis is likely to come in a moment."""
        asked = self._asking.get(target)
        return asked is not None and target not in self._answers and uptime() - asked < _WORTH_WAITING

    def _start(self, answer: _Answer) -> None:
        self._asking[answer.watch.name] = uptime()
        try:
            threading.Thread(target=self._ask, args=(answer,), name="diagnosis", daemon=True).start()
        except RuntimeError:  # The host has no thread to spare.
            del self._asking[answer.watch.name]

    def _ask(self, answer: _Answer) -> None:
        watch = answer.watch
        try:
            found = {index: diagnose(watch.collector, index) for index in answer.diagnoses}
            answer = answer._replace(diagnoses=found)
        except Exception:
            log.exception("%s: Internal error in finding out what is leaking.", watch.name)
        self._answers[watch.name] = answer
        del self._asking[watch.name]


def _is_recent(answer: _Answer, watch: Watch, status: TargetStatus) -> bool:
    return (answer.watch, answer.life, answer.advised) == (watch, status.life, status.advised)
