"""Findings as the settings that other tools take, for those who want no daemon."""

import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from advisor.core import wording
from advisor.core.advice import Advice
from advisor.core.errors import InputError
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import plain
from advisor.output.cron import schedule
from advisor.output.sentences import row_name
from policies.windows import Window

_JITTER = 0.1
_LABEL = re.compile(r"[a-zA-Z_]\w*", re.ASCII)


@dataclass(frozen=True, kw_only=True)
class Paste:
    """The flags of the same names."""

    setting: str | None = None
    service: str | None = None
    request_rate: float | None = None
    metric: str | None = None


@dataclass(frozen=True)
class _Case:
    """A series that needs restarts."""

    finding: TargetStatus
    advice: Advice
    paste: Paste
    windows: Sequence[Window]

    @property
    def service(self) -> str:
        """A name that is harmless in a shell, a template and every one of these formats."""
        name = self.paste.service or re.sub(r"\[\d+\]$", "", self.finding.name)
        return re.sub(r"[^\w.@:-]+", "-", name, flags=re.ASCII).strip("-.") or "service"

    @property
    def age(self) -> float:
        """The longest safe life. One that is overdue passed it when it passed the restart level."""
        advice = self.advice
        age = advice.age_seconds + (advice.restart_in_seconds or 0.0)
        if not advice.restart_in_seconds and advice.restart_level is not None and advice.growth_per_second:
            age -= max((advice.level - advice.restart_level) / advice.growth_per_second, 0.0)
        if age < 1:
            raise InputError(
                "the history does not show how long a fresh start lasts. Record one from its start."
            )
        return age

    @property
    def level(self) -> float:
        if (level := self.advice.restart_level) is None:
            raise InputError(
                "the advice names no level at which to restart. Choose a setting that takes a time."
            )
        return level

    @property
    def is_memory(self) -> bool:
        index = self.finding.first
        return index.unit == "bytes" and not index.lower_is_worse and index.name in ("", "memory")


def settings(findings: Sequence[TargetStatus], paste: Paste, windows: Sequence[Window]) -> str:
    """A block for each finding: the setting under a comment, or a comment that says why there is none."""
    tool = paste.setting or ""
    mark = "//" if tool == "pm2" else "#"
    blocks, refusals, written = [], [], 0
    for finding in findings:
        lines: list[str] = []
        advice = finding.first.advice
        assert advice
        why = _why_none(advice)
        if not why:
            try:
                why, lines = _why(finding, advice), WRITERS[tool](_Case(finding, advice, paste, windows))
                written += 1
            except InputError as error:
                refusals.append(f"{plain(row_name(finding))}: {error}")
                why = f"no setting: {error}"
        blocks.append("\n".join([plain(f"{mark} {row_name(finding)}: {why}"), *lines]))
    if refusals and not written:
        raise InputError(refusals[0])
    if tool == "prometheus":
        blocks.insert(0, "groups:\n- name: rejuvenation\n  rules:" + ("" if written else " []"))
    return "\n\n".join(blocks)


def _why_none(advice: Advice) -> str:
    if advice.restart_in_seconds is not None:
        return ""
    hint = " Give --limit to get one." if advice.verdict == "aging" and advice.limit is None else ""
    return f"{advice.verdict}, so no setting. {advice.reason}{hint}"


def _why(finding: TargetStatus, advice: Advice) -> str:
    risk = finding.risk
    aim = (
        f"keeps the crash risk under {risk * 100:g}%"
        if finding.first.states_risk
        else f"follows the {advice.policy} policy"
    )
    pace = wording.pace(
        abs(advice.growth_per_second), finding.first.unit, advice.age_seconds + (advice.crash_in_seconds or 0)
    )
    return f"this {aim} while it {'falls' if finding.first.lower_is_worse else 'grows'} {pace}."


def _systemd(case: _Case) -> list[str]:
    unit = case.service if case.service.endswith(".service") else f"{case.service}.service"
    length = (
        wording.countdown(case.age)
        .replace(" d", "d")
        .replace(" h", "h")
        .replace(" min", "min")
        .replace(" s", "s")
    )
    return [f"# Paste into: systemctl edit {unit}", "[Service]", f"RuntimeMaxSec={length}", "Restart=always"]


def _gunicorn(case: _Case) -> list[str]:
    """gunicorn adds its jitter on top, so the two together come to the safe number."""
    if (requests := int(case.age * (case.paste.request_rate or 0))) < 1:
        raise InputError("at that --request-rate it needs a restart before its first request.")
    jitter = int(requests * _JITTER)
    return [
        "# Paste into gunicorn.conf.py.",
        f"max_requests = {requests - jitter}",
        f"max_requests_jitter = {jitter}",
    ]


def _pm2(case: _Case) -> list[str]:
    if not case.is_memory:
        raise InputError(
            "PM2 restarts on memory in use, in bytes. If that is what this is, give --limit a unit."
        )
    count, prefix = _whole_units(case.level)
    return [
        "// Paste into the app's entry in ecosystem.config.js.",
        f'max_memory_restart: "{count}{prefix}",',
    ]


def _monit(case: _Case) -> list[str]:
    counted = {"descriptors": "filedescriptors", "threads": "threads"}.get(case.finding.first.name)
    if case.is_memory:
        test = "total memory > {} {}B".format(*_whole_units(case.level))
    elif counted:
        test = f"{counted} > {int(case.level)}"
    else:
        test = f"uptime > {int(case.age)} seconds"
    return [
        f'check process "{case.service}" with pidfile "/run/{case.service.removesuffix(".service")}.pid"',
        f'  restart program = "/bin/systemctl restart {case.service}"',
        f"  if {test} then restart",
    ]


def _whole_units(size: float) -> tuple[int, str]:
    """Rounded down, by less than 1%. PM2's and monit's units are powers of 1024."""
    return (int(size / 2**20), "M") if size >= 100 * 2**20 else (max(int(size / 2**10), 1), "K")


def _cron(case: _Case) -> list[str]:
    fields, zone = schedule(case.age, case.windows)
    where = "# Paste into root's crontab." + (
        f" The time is in {zone}: shift it if cron's is not." if zone else ""
    )
    return [where, f"{fields} systemctl restart {case.service}"]


def _prometheus(case: _Case) -> list[str]:
    """It holds for up to 5 minutes, so that no spike fires it, but only for a sliver of a short life."""
    advice = case.advice
    hold = min(math.floor((advice.age_seconds + (advice.crash_in_seconds or 0)) / 200), 300)
    level = case.level - advice.growth_per_second * hold  # So that the hold does not make it late.
    beyond = "<" if case.finding.first.lower_is_worse else ">"
    test = f"{_selector(case)} {beyond} {level:.{0 if abs(level) >= 1000 else 6}f}"
    passed = wording.amount(level, case.finding.first.unit)
    summary = f"{case.service} has passed {passed} and is due for a restart."
    return [
        "  - alert: RestartDue",
        f"    expr: {json.dumps(test)}",
        f"    for: {hold}s",
        f"    labels: {{severity: warning, service: {json.dumps(case.service)}}}",
        f"    annotations: {{summary: {json.dumps(summary)}}}",
    ]


def _selector(case: _Case) -> str:
    """The series in PromQL: the metric, narrowed to the labels that the series is known by."""
    labels = {name: value for name, value in case.finding.labels.items() if _LABEL.fullmatch(name)}
    recorded = labels.pop("__name__", None)
    metric = case.paste.metric or recorded
    if metric is None:
        if not case.is_memory or case.finding.labels.keys() & {"job", "instance", "pod"}:
            raise InputError("name the metric that the alert is to watch, with --metric.")
        return f'process_resident_memory_bytes{{job="{case.service}"}}'
    quoted = {name: json.dumps(value, ensure_ascii=False) for name, value in labels.items()}
    if re.fullmatch(r"[a-zA-Z_:][\w:]*", metric, re.ASCII):
        return metric + (
            "{" + ",".join(f"{name}={value}" for name, value in quoted.items()) + "}" if quoted else ""
        )
    if not case.paste.metric:
        raise InputError("name the metric that the alert is to watch, with --metric.")
    wanted = "vector(1)"
    for name, value in quoted.items():
        wanted = f'label_replace({wanted}, "{name}", {value.replace("$", "$$")}, "", "")'
    return f"(({metric}) and on({', '.join(quoted)}) {wanted})" if quoted else f"({metric})"


WRITERS: dict[str, Callable[[_Case], list[str]]] = {
    "systemd": _systemd,
    "gunicorn": _gunicorn,
    "pm2": _pm2,
    "monit": _monit,
    "cron": _cron,
    "prometheus": _prometheus,
}
