"""Made-up services before a real actor."""

from dataclasses import replace

from advisor.acting.actor import Actor
from advisor.acting.subject import Subject
from advisor.config.target import Target
from advisor.core.advice import Advice
from advisor.core.snapshot import IndexStatus, Plan, TargetStatus
from advisor.core.wording import DAY, MINUTE
from advisor.store import Store
from collectors.base import Reading
from tests.support.programs import eventually
from tests.support.scrapes import START, scrape


class Service:
    """What the daemon would know of a target that is due at a level of 900, of 1,000."""

    def __init__(self, name):
        self.name, self.started, self.level = name, -DAY, 900
        self.pids, self.latest, self.error = [hash(name)], None, ""
        self.due, self.stale, self.down, self.as_of = True, False, "", None
        self.index, self.lower_is_worse, self.limit, self.advice = "memory", False, 1000, {}

    def status(self, now):
        terms = {"verdict": "aging", "reason": "It grows.", "level": self.level} | self.advice
        advice = Advice(limit=self.limit, growth_per_second=1, **terms)
        reading = None if self.down else Reading(self.level, "", self.limit)
        if self.latest is not None:
            reading = self.latest
        as_of = START + (now if self.as_of is None else self.as_of)
        indices = [IndexStatus("memory", reading, self.down, self.lower_is_worse, advice, as_of)]
        if self.error:
            indices[0].reading, indices[0].problem = None, self.error
        indices.append(IndexStatus("age", advice=advice, as_of=as_of))
        return TargetStatus(
            name=self.name,
            indices=indices,
            plan=Plan(START, START, "risk", self.index),
            due=self.due,
            stale=self.stale,
            down=self.down,
            started=None if self.down else START + self.started,
        )


class World:
    """A real store and real commands, on a clock of our own. The daemon restarts before every round."""

    def __init__(self, directory):
        self.now, self.targets, self.services = 0.0, {}, {}
        self.file, self.actor = directory / "runs", None
        self.file.touch()
        self.store = Store.open(str(directory / "advisor.db"))

    def add(self, name="web", *, settings=None, **rules):
        command = ["sh", "-c", 'echo "$ADVISOR_TARGET" >> "$0"', str(self.file)]
        table = {"process": name, "action": {"command": command} | rules} | (settings or {})
        self.targets[name] = Target.model_validate(table)
        return self.services.setdefault(name, Service(name))

    def round(self, after=0.0, *, anew=True):
        self.now += after
        if anew or self.actor is None:
            if self.actor:
                self.actor.close()
            self.actor = Actor(self.store, lambda: START + self.now)
        self.store.add(
            scrape(self.now, None, target=s.name, down=s.down)
            if s.down
            else scrape(self.now, s.level, target=s.name, run=(str(s.started), s.started))
            for s in self.services.values()
        )
        self.actor.step(map(self.subject, self.services.values()))

    def subject(self, service):
        target = self.targets[service.name]
        return Subject(
            status=replace(service.status(self.now), windows=target.window, group=target.group),
            rules=target.action,
            spacing=target.spacing,
            command=target.action.command if target.action else (),
            limits={"memory": service.limit},
            pids=frozenset(() if service.down else service.pids),
        )

    def wait(self, minutes):
        """In one run of the daemon, whose wait for a target counts from its own start."""
        for minute in range(minutes):
            self.round(MINUTE, anew=minute == 0)

    def comes_back(self, service, level=100):
        service.started, service.level, service.down, service.due = self.now + 1, level, "", False
        self.wait(12)
        service.level, service.due = 900, True

    def until(self, condition):
        """Rounds in one run of the daemon, while real commands take real time."""
        eventually(lambda: self.round(1, anew=False) or condition())

    def results(self):
        return [action.result for action in self.store.actions()]

    def held(self, name="web"):
        return self.actor.status(name).held

    def runs(self):
        self.actor.close()
        self.actor = None
        return self.file.read_text().split()
