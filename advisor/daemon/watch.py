"""One target as the daemon sees it: its collector, and what that showed last."""

import logging
import math
import signal
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from advisor.config.target import Target
from advisor.core.limits import fatal, is_exhaustion, next_usage
from advisor.daemon.clock import Clock, uptime
from advisor.store.labels import BY_THE_ADVISOR, GRACE
from collectors.base import Collector, CollectorError, Ending, Observation, Reading

_NOTHING = Observation()
_REPEAT_AFTER = 600.0
_MOST_ENDS_KEPT = 100
_STOP_SIGNALS = (0, signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT, signal.SIGKILL)
"""How a service that was asked to stop may end. 0 stands for an exit status."""
log = logging.getLogger(__name__)


class Sample(NamedTuple):
    """`moment` is on the `uptime` clock, and is dated only when the sample is stored."""

    target: str
    moment: float
    observation: Observation
    error: str = ""


class _StopRequest(NamedTuple):
    life: str
    moment: float
    readings: Mapping[str, Reading]


class Watch:
    """`sample` runs in one thread at a time. Any thread may read the attributes."""

    def __init__(self, name: str, settings: Target, collector: Collector, clock: Clock) -> None:
        self.name, self.settings, self.collector = name, settings, collector
        self.seen: Sample | None = None
        self.alive = _NOTHING
        """The last observation of the present life. Empty while the target is down."""
        self.indices: tuple[str, ...] = ()
        """Those of the last sample that had any."""
        self.answered = self.born = uptime()
        """When that sample was taken, and when the present life began, on the `uptime` clock."""
        self.duration = 0.0
        self.sampling_since: float | None = None
        self.ends: deque[Ending] = deque(maxlen=_MOST_ENDS_KEPT)
        """The lives and workers that have ended on this watch, for whoever announces them to take."""
        self._clock, self._created = clock, time.time()
        self._before = _NOTHING
        self._stop_request = _StopRequest("", -math.inf, {})
        self._ended_keys: dict[str, None] = {}
        self._logged: dict[str, float] = {}

    @property
    def life(self) -> str:
        """The key of the present life, or "" for a target that has none."""
        run = self.alive.run
        return run.key if run else ""

    def claim(self) -> bool:
        """Reserve the next sample, unless the last is still being taken."""
        free = self.sampling_since is None
        if free:
            self.sampling_since = uptime()
        return free

    def expect_end(self, life: str) -> None:
        """A restart command has succeeded. It may only have asked this life to stop, which takes a while."""
        self._stop_request = _StopRequest(life, uptime(), self.alive.readings)

    def sample(self) -> Sample:
        """Ask the collector once. Whatever it does, this does not raise."""
        began = uptime()
        try:
            sample = self._take_in(began, self.collector.collect())
        except (CollectorError, OSError) as error:
            sample = Sample(self.name, began, _NOTHING, str(error))
        except Exception as error:
            text = f"Internal error in its collector ({type(error).__name__}). The log shows where."
            sample = Sample(self.name, began, _NOTHING, text)
            self._log_once(text, began, error)
        observation = sample.observation
        # Once a life has ended, the announcement of that end says that the target is down, and why.
        down = "" if self._ended_keys or observation.finished else observation.down
        for problem in (sample.error, down, *observation.unavailable.values()):
            if problem:
                self._log_once(problem, began)
        self.seen, self.duration, self.sampling_since = sample, uptime() - began, None
        return sample

    def _take_in(self, moment: float, observation: Observation) -> Sample:
        if limits := self.settings.limits:
            readings = {
                index: replace(reading, limit=limits[index], limit_source="set in the config", limit_doubt="")
                if index in limits
                else reading
                for index, reading in observation.readings.items()
            }
            observation = replace(observation, readings=readings)
        if observation.readings or observation.counters:
            self.indices, self.answered = (*observation.readings, *observation.unavailable), moment
        run = observation.run
        if self.life if observation.down else run and run.key != self.life:
            if self.life:
                observation = self._with_ending(observation)
            self.born = uptime() - (max(time.time() - run.started, 0.0) if run else 0.0)
            self._before, self.alive = _NOTHING, _NOTHING if observation.down else observation
        elif observation.down:
            self.alive = _NOTHING
        elif run or not self.life:
            self._before, self.alive = self.alive, observation
        for ending in observation.endings:
            # Workers, and lives that passed between two samples. A journal also tells of older ones.
            if ending.key not in self._ended_keys and ending.ended > self._created:
                self._note_end(ending)
        return Sample(self.name, moment, observation)

    def _with_ending(self, observation: Observation) -> Observation:
        """Add what the readings and a request to stop say about the life that has just ended."""
        life = self.life
        own = [told for told in observation.endings if told.key == life]
        told = next((one for one in own if one.outcome != "unknown"), own[0] if own else None)
        ending = told or Ending(life, self._clock.now(), "unknown")
        if self._was_stopped(ending):
            ending = replace(ending, outcome="restart", cause=BY_THE_ADVISOR)
        elif (
            ending.outcome != "restart"
            and not is_exhaustion(ending.cause)
            and (cause := self._limit_reached())
        ):
            cause = f"{ending.cause} after {cause}" if ending.cause else cause
            ending = replace(ending, outcome="crash", cause=cause)
        if ending.outcome != "unknown" or not observation.finished:
            self._note_end(ending)
        if ending.outcome == "unknown":
            return observation
        return replace(
            observation, endings=(*(one for one in observation.endings if one.key != life), ending)
        )

    def _was_stopped(self, ending: Ending) -> bool:
        """Whether it ended as it was asked to, and not by running on into a limit."""
        request = self._stop_request
        if request.life != ending.key or uptime() - request.moment > GRACE:
            return False
        if ending.outcome == "crash" and (ending.signal not in _STOP_SIGNALS or is_exhaustion(ending.cause)):
            return False
        return not any(
            next_usage(None, request.readings[index], falls := self.settings.falls(index))
            < 1
            <= next_usage(self._before.readings.get(index), last, falls)
            for index, last in self.alive.readings.items()
            if index in request.readings and last.restart_frees
        )

    def _limit_reached(self) -> str:
        causes = (
            fatal(index, self._before.readings.get(index), last, self.settings.falls(index))
            for index, last in self.alive.readings.items()
        )
        return next(filter(None, causes), "")

    def _note_end(self, ending: Ending) -> None:
        self.ends.append(ending)
        self._ended_keys[ending.key] = None
        if len(self._ended_keys) > 10 * _MOST_ENDS_KEPT:
            oldest = next(iter(self._ended_keys))
            del self._ended_keys[oldest]

    def _log_once(self, problem: str, moment: float, error: Exception | None = None) -> None:
        """Log a problem when it is new, or has been away for a while."""
        if moment - self._logged.get(problem, -_REPEAT_AFTER) >= _REPEAT_AFTER:
            log.warning("%s: %s", self.name, problem, exc_info=error)
            self._logged = dict(list(self._logged.items())[-20:])
        self._logged[problem] = moment
