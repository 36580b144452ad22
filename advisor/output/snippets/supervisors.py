"""Settings for the tools that restart a service. Each is in the measure that its tool uses."""

from advisor.core import wording
from advisor.core.errors import InputError
from advisor.output.snippets.case import Case
from advisor.output.snippets.cron import schedule

_JITTER = 0.1
_MONIT_COUNTS = {"descriptors": "filedescriptors", "threads": "threads"}


def systemd(case: Case) -> list[str]:
    unit = case.service if case.service.endswith(".service") else f"{case.service}.service"
    words = wording.countdown(case.required_age()).split()
    length = " ".join(count + name for count, name in zip(words[::2], words[1::2], strict=True))
    return [f"# Paste into: systemctl edit {unit}", "[Service]", f"RuntimeMaxSec={length}", "Restart=always"]


def gunicorn(case: Case) -> list[str]:
    """gunicorn counts for each worker and adds its jitter on top, so the two come to the safe number."""
    if case.paste.request_rate:
        requests = int(case.required_age() * case.paste.request_rate)
    elif case.requests:
        requests = int(case.requests / case.workers)
    else:
        raise InputError("gunicorn counts requests. Give --request-rate, those of one worker, such as 20/s.")
    if requests < 1:
        raise InputError("at that rate of requests it needs a restart before its first one.")
    jitter = int(requests * _JITTER)
    return [
        "# Paste into gunicorn.conf.py.",
        f"max_requests = {requests - jitter}",
        f"max_requests_jitter = {jitter}",
    ]


def pm2(case: Case) -> list[str]:
    """PM2 measures the RSS of the one process that it started. Anything else goes by its timer."""
    where = "// Paste into the app's entry in ecosystem.config.js."
    if (level := case.memory_level) is None or case.is_pool:
        return [where, f'cron_restart: "{schedule(case.required_age())[0]}",']
    return [where, 'max_memory_restart: "{}{}",'.format(*_whole_units(_as_rss(case, level)))]


def monit(case: Case) -> list[str]:
    """monit adds up the RSS of a tree, but counts descriptors and threads in its first process alone."""
    counted, level = _MONIT_COUNTS.get(case.index.name), case.advice.restart_level
    if case.memory_level is not None:
        test = "total memory > {} {}B".format(*_whole_units(_as_rss(case, case.memory_level)))
    elif counted and level is not None and not case.is_pool:
        test = f"{counted} > {int(level)}"
    else:
        test = f"uptime > {int(case.required_age())} seconds"
    return [
        f'check process "{case.service}" with pidfile "/run/{case.service.removesuffix(".service")}.pid"',
        f'  restart program = "/bin/systemctl restart {case.service}"',
        f"  if {test} then restart",
    ]


def cron(case: Case) -> list[str]:
    fields, zone = schedule(case.required_age(), case.windows)
    shift = f" The time is in {zone}: shift it if cron's is not." if zone else ""
    return [f"# Paste into root's crontab.{shift}", f"{fields} systemctl restart {case.service}"]


def _as_rss(case: Case, level: float) -> float:
    """A level of our measure of memory, plus what a sum of RSS counts beyond that, such as shared pages."""
    reading, summed = case.index.reading, case.row.counters.get("summed_rss")
    return level + summed - reading.value if reading and summed else level


def _whole_units(size: float) -> tuple[int, str]:
    """Rounded down, by less than 1%. PM2's and monit's units are powers of 1024."""
    return (int(size / 2**20), "M") if size >= 100 * 2**20 else (max(int(size / 2**10), 1), "K")
