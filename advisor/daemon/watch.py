"""One target as the daemon sees it: its collector, and what that showed last."""

import logging
import time
from dataclasses import replace
from typing import NamedTuple

from advisor.config.target import Target
from advisor.core.limits import fatal
from advisor.daemon.clock import Clock, uptime
from collectors.base import Collector, CollectorError, Ending, Observation

_NOTHING = Observation()
_REPEAT_AFTER = 600.0
log = logging.getLogger(__name__)


class Sample(NamedTuple):
    """One look. `moment` is on the `uptime` clock, and is dated only when it is stored."""

    target: str
    moment: float
    observation: Observation
    error: str = ""


class Watch:
    """`look` runs in one thread at a time. Any thread may read the attributes."""

    def __init__(self, name: str, settings: Target, collector: Collector, clock: Clock) -> None:
        self.name, self.settings, self.collector = name, settings, collector
        self.seen: Sample | None = None
        self.alive = _NOTHING
        """The last observation of the present life. Empty while the target is down."""
        self.indices: tuple[str, ...] = ()
        """Those of the last look that showed any."""
        self.answered = self.born = uptime()
        """When that look was, and when the present life began, on the `uptime` clock."""
        self.duration = 0.0
        self.looking_since: float | None = None
        self._clock = clock
        self._before = _NOTHING
        self._logged: dict[str, float] = {}

    @property
    def life(self) -> str:
        """The key of the present life, or "" for a target that has none."""
        run = self.alive.run
        return run.key if run else ""

    def claim(self) -> bool:
        """Reserve the next look, unless the last one still goes on."""
        free = self.looking_since is None
        if free:
            self.looking_since = uptime()
        return free

    def look(self) -> Sample:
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
        for problem in (sample.error, observation.down, *observation.unavailable.values()):
            if problem:
                self._log_once(problem, began)
        self.seen, self.duration, self.looking_since = sample, uptime() - began, None
        return sample

    def _take_in(self, moment: float, observation: Observation) -> Sample:
        if limits := self.settings.limits:
            readings = {
                index: replace(reading, limit=limits[index], limit_source="set in the config")
                if index in limits
                else reading
                for index, reading in observation.readings.items()
            }
            observation = replace(observation, readings=readings)
        if observation.readings or observation.counters:
            self.indices, self.answered = (*observation.readings, *observation.unavailable), moment
        run = observation.run
        new_life = bool(self.life if observation.down else run and run.key != self.life)
        if new_life:
            self.born = uptime() - (max(time.time() - run.started, 0.0) if run else 0.0)
            observation = self._with_ending(observation)
            self._before, self.alive = _NOTHING, _NOTHING if observation.down else observation
        elif observation.down:
            self.alive = _NOTHING
        elif run or not self.life:
            self._before, self.alive = self.alive, observation
        return Sample(self.name, moment, observation)

    def _with_ending(self, observation: Observation) -> Observation:
        """Call the life that just ended a crash if it ended at a limit and its source knows no better."""
        life = self.life
        if not life or any(told.key == life and told.outcome != "unknown" for told in observation.endings):
            return observation
        for index, last in self.alive.readings.items():
            if cause := fatal(index, self._before.readings.get(index), last, self.settings.falls(index)):
                log.warning(
                    "%s: Ended after %s. That counts as a crash, unless it was planned.", self.name, cause
                )
                others = [told for told in observation.endings if told.key != life]
                return replace(
                    observation, endings=(*others, Ending(life, self._clock.now(), "crash", cause))
                )
        return observation

    def _log_once(self, problem: str, moment: float, error: Exception | None = None) -> None:
        """Log a problem when it is new, or has been away for a while."""
        if moment - self._logged.get(problem, -_REPEAT_AFTER) >= _REPEAT_AFTER:
            log.warning("%s: %s", self.name, problem, exc_info=error)
            self._logged = dict(list(self._logged.items())[-20:])
        self._logged[problem] = moment
