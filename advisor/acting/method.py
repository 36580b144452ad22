"""How a subject is restarted: by its command, unless the actor is given another method."""

from collections.abc import Mapping
from typing import Protocol

from advisor.acting import effect
from advisor.acting.command import Command, Ended
from advisor.acting.guards import Hold, Past
from advisor.acting.subject import Subject
from advisor.store import Action, Reader


class Run(Protocol):
    """A restart that has been started."""

    @property
    def ended(self) -> Ended | None:
        """None until it is over."""

    def wait(self, seconds: float) -> None:
        """Return when it is over, or after this long."""


class Method(Protocol):
    def hold(self, subject: Subject, past: Past, now: float) -> Hold | None:
        """Guards of its own. Asked only when all the common guards have passed, in a dry run too."""

    def start(self, subject: Subject, variables: Mapping[str, str]) -> Run:
        """Begin the restart, after the `before` command if there is one. This does not raise."""

    def judged(self, action: Action, subject: Subject | None, now: float) -> Action:
        """The action with `helped` filled in, or as it was if that is not known yet.

        `subject` is None if the target is no longer among the actor's subjects.
        """


class ByCommand:
    """Runs the subject's command, and judges it by the stored samples."""

    def __init__(self, reader: Reader, now: float) -> None:
        self._reader, self._watching_since = reader, now

    def hold(self, subject: Subject, past: Past, now: float) -> Hold | None:
        return None

    def start(self, subject: Subject, variables: Mapping[str, str]) -> Run:
        assert subject.rules is not None
        return Command(subject.command, subject.rules.timeout, variables)

    def judged(self, action: Action, subject: Subject | None, now: float) -> Action:
        self._watching_since = min(self._watching_since, now)  # The clock may have been set back.
        if subject is None or subject.rules is None:
            return action
        return effect.judged(action, subject, self._reader, now, self._watching_since)
