"""Repeating jobs on APScheduler, made indifferent to the wall clock that it follows."""

import contextlib
import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.interval import IntervalTrigger

_SLACK = 1.0


class _Every(IntervalTrigger):  # type: ignore[misc]
    """Skips missed runs at once. The scheduler would list each, which after a leap of years is millions."""

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        following: datetime = (previous_fire_time or now) + self.interval
        return following if following > now else now + self.interval


class Schedule:
    """Each job runs in a thread of its own. A run is skipped while `at_once` earlier ones go on."""

    def __init__(self) -> None:
        # A run that is skipped because the last one goes on is normal here, and no cause for a warning.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._threads = ThreadPoolExecutor()
        self._scheduler = BackgroundScheduler(
            timezone=UTC, executors={"default": self._threads}, job_defaults={"misfire_grace_time": None}
        )
        self._scheduler.start()
        self._offset = time.time() - time.monotonic()

    def every(
        self, seconds: float, job: Callable[[], object], *, first: float = 0.0, at_once: int = 1
    ) -> None:
        """Run `job` after `first` seconds and then at this interval, in place of its earlier one.

        A run that was to come sooner stays, so that frequent reloads put nothing off.
        """
        start = datetime.now(UTC) + timedelta(seconds=first)
        earlier = self._scheduler.get_job(job.__name__)
        self._scheduler.add_job(
            job,
            _Every(seconds=seconds, timezone=UTC),
            id=job.__name__,
            replace_existing=True,
            max_instances=at_once,
            next_run_time=min(start, earlier.next_run_time) if earlier else start,
        )

    def hurry(self, job: Callable[[], object]) -> None:
        """Run a repeating job now, unless it is running."""
        with contextlib.suppress(JobLookupError):
            self._scheduler.modify_job(job.__name__, next_run_time=datetime.now(UTC))

    def mend(self) -> None:
        """Start the jobs afresh after a sleep or a step of the clock, which puts them off. Call it often."""
        offset = time.time() - time.monotonic()
        if abs(offset - self._offset) > _SLACK:
            self._offset = offset
            for job in self._scheduler.get_jobs():
                self.hurry(job.func)

    def pause(self) -> None:
        """Start no further job."""
        self._scheduler.remove_all_jobs()

    def close(self) -> None:
        """Wait for the jobs that are running."""
        # The scheduler would wait with the lock held that `hurry` needs, and so for ever.
        self._threads.shutdown()
        self._scheduler.shutdown()
