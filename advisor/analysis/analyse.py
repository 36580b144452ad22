"""The one way to advice, for the daemon, fleets, the commands and the Python call."""

import logging
from collections.abc import Callable, Iterator
from functools import partial

from advisor.analysis import by_trend
from advisor.analysis.method import Analysis, Method, Subject
from advisor.core.errors import BAD_INPUT
from advisor.core.settings import Settings
from advisor.core.snapshot import IndexStatus

log = logging.getLogger(__name__)


def analyse(subject: Subject, settings: Settings, *, strict: bool = False) -> list[Analysis]:
    """The result for each series of the service.

    A series that cannot be fitted gets a `problem` and leaves the others their advice. With `strict`
    its error is raised.
    """
    results: list[Analysis] = []
    for method in _methods(subject):
        for name, call in method(subject, settings, tuple(results)):
            fit = partial(_with_clock, call, subject, settings) if subject.counters else call
            if result := (fit() if strict else _contained(name, fit)):
                results.append(result)
    return results


def _methods(subject: Subject) -> Iterator[Method]:
    """Those for which there are data. The later two load SciPy, which takes longer than a trend's fit."""
    yield by_trend.method
    if subject.lives:
        from advisor.analysis import by_lifetime

        yield by_lifetime.method
    if subject.counters:
        from advisor.analysis import by_slowdown

        yield by_slowdown.method


def _with_clock(call: Callable[[], Analysis | None], subject: Subject, settings: Settings) -> Analysis | None:
    from advisor.analysis.clocks import with_leak_clock

    result = call()
    return result and with_leak_clock(result, subject, settings)


def _contained(name: str, call: Callable[[], Analysis | None]) -> Analysis | None:
    try:
        return call()
    except BAD_INPUT as error:
        problem = str(error)
    except Exception as error:
        log.exception("The fit of %r failed.", name)
        problem = f"Internal error in its fit ({type(error).__name__}). The log shows where."
    return Analysis(IndexStatus(name, problem=problem))
