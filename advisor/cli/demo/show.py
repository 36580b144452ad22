"""Watch a leaking and a healthy child, advise on both, and set the advice beside what then happens."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from advisor.analysis.analyse import analyse
from advisor.analysis.history import History
from advisor.analysis.method import Index, Subject
from advisor.core.errors import AdvisorError
from advisor.core.settings import Settings
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import amount, span
from advisor.output.sentences import moment
from advisor.output.terminal.advice import print_advice
from advisor.output.terminal.output import echo, styled
from advisor.output.terminal.progress import progress
from collectors.base import Reading
from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPid

_LEAK_PER_SECOND = 4 * 1024**2
_HEADROOM = 140 * 1024**2
_SAMPLE_EVERY = 0.1
_ADVISE_AT = (15.0, 25.0)
_GIVE_UP_AT = 55.0


@dataclass
class _Service:
    name: str
    process: subprocess.Popen[str]
    collector: ProcessCollector
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    limit: float | None = None
    previous: dict[str, IndexStatus] = field(default_factory=dict)

    def sample(self) -> None:
        if reading := self.collector.collect().readings.get("address_space"):
            self.times.append(time.time())
            self.values.append(reading.value)
            self.limit = reading.limit

    def advise(self) -> TargetStatus:
        index = Index(History(self.times, self.values), Reading(self.values[-1], "bytes", self.limit))
        subject = Subject(now=self.times[-1], indices={"memory": index}, previous=self.previous)
        (result,) = analyse(subject, Settings(), strict=True)
        self.previous = {"memory": result.status}
        return TargetStatus(name=self.name, indices=[result.status])


def show() -> None:
    """Takes about 35 seconds."""
    if sys.platform != "linux":
        raise AdvisorError("The demo needs Linux, where a process can limit its own memory.")
    with _started("leaky", _LEAK_PER_SECOND) as leaky, _started("healthy", 0) as healthy:
        began, rows = time.monotonic(), []
        echo(
            f"Started two real services: leaky (pid {leaky.process.pid}) and healthy "
            f"(pid {healthy.process.pid}).\nEach has limited itself to {amount(leaky.limit or 0, 'bytes')} "
            "of address space. The advisor is told nothing but their pids."
        )
        for seconds in _ADVISE_AT:
            if _watch(leaky, healthy, "Watching", began + seconds):
                echo(styled(f"\nAfter {span(time.monotonic() - began)}", bold=True))
                rows.append(leaky.advise())
                print_advice([rows[-1], healthy.advise()])
        echo("\nNobody restarts leaky, to see what the advice was worth.")
        if _watch(leaky, healthy, "Waiting for the crash", began + _GIVE_UP_AT):
            raise AdvisorError("leaky should have crashed by now. Was it stopped? Run the demo again.")
        _report(leaky, [row.first for row in rows])
        if healthy.process.poll() is None:
            echo("healthy is still running, and is stopped now.")
    echo("\nNext: `advisor run` watches this host, and `advisor advise FILE` reads a history that you have.")


@contextlib.contextmanager
def _started(name: str, leak: float) -> Iterator[_Service]:
    script = Path(__file__).with_name("service.py")
    command = [sys.executable, "-I", "-S", str(script), str(leak), str(_HEADROOM)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, process_group=0) as child:
        try:
            if not (child.stdout and child.stdout.readline()):
                raise AdvisorError(f"The demo's service could not start: {_last_words(child)}")
            service = _Service(name, child, ProcessCollector(ByPid(child.pid)))
            service.sample()
            yield service
        finally:
            child.kill()
            child.wait()


def _watch(leaky: _Service, healthy: _Service, doing: str, until: float) -> bool:
    """Sample both until that monotonic time. False if `leaky` ends first."""
    began = time.monotonic()
    with progress(doing, until - began) as done:
        while (now := time.monotonic()) < until:
            leaky.sample()
            healthy.sample()
            done(now - began)
            with contextlib.suppress(subprocess.TimeoutExpired):
                leaky.process.wait(_SAMPLE_EVERY)
                return False
    return True


def _report(leaky: _Service, rows: list[IndexStatus]) -> None:
    now = time.time()
    crash = f"leaky crashed at {moment(now, now)}: {_last_words(leaky.process)}."
    echo("\n" + styled(crash, "red", bold=True))
    for row in rows:
        advice = row.advice
        if advice and advice.crash_in_seconds is not None and advice.restart_in_seconds is not None:
            left = now - row.as_of
            spare = left - advice.restart_in_seconds
            echo(
                f"The advice at {moment(row.as_of, now)} foresaw the crash in "
                f"{advice.crash_in_seconds:.1f} s, and it came in {left:.1f} s. "
                f"Its restart would have been {abs(spare):.1f} s {'before' if spare > 0 else 'after'} it."
            )


def _last_words(child: subprocess.Popen[str]) -> str:
    lines = child.stderr.read().splitlines() if child.stderr else []
    return lines[-1] if lines else f"exit status {child.wait()}"
