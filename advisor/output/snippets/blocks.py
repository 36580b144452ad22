"""One block of text for each service: its tightest setting under a comment, or why there is none."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from advisor.core import wording
from advisor.core.errors import InputError
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import plain
from advisor.output.sentences import row_name
from advisor.output.snippets import supervisors
from advisor.output.snippets.alerts import alert
from advisor.output.snippets.case import Case, Paste
from policies.windows import Window


@dataclass(frozen=True)
class Tool:
    write: Callable[[Case], list[str]]
    comment: str = "#"
    takes_windows: bool = False
    head: str = ""
    """Given for a file of rules that add up, so that each series can have its own."""


TOOLS = {
    "systemd": Tool(supervisors.systemd),
    "gunicorn": Tool(supervisors.gunicorn),
    "pm2": Tool(supervisors.pm2, comment="//"),
    "monit": Tool(supervisors.monit),
    "cron": Tool(supervisors.cron, takes_windows=True),
    "prometheus": Tool(alert, head="groups:\n- name: rejuvenation\n  rules:"),
}


def setting_text(rows: Sequence[TargetStatus], paste: Paste, windows: Sequence[Window], workers: int) -> str:
    """The tightest service comes last, since that is the one that holds if all are pasted into one file."""
    tool = TOOLS[paste.setting or ""]
    cases = [Case(row, advice, paste, windows, workers) for row in rows if (advice := row.first.advice)]
    needy = [case for case in cases if case.advice.restart_in_seconds is not None]
    chosen = needy if tool.head else _tightest(needy)
    served = {case.service for case in chosen}
    blocks = [
        plain(f"{tool.comment} {row_name(case.row)}: {_why_none(case)}")
        for case in cases
        if case.advice.restart_in_seconds is None and case.service not in served
    ]
    refusals = []
    for case in chosen:
        try:
            why, lines = _why(case), tool.write(case)
        except InputError as error:
            refusals.append(f"{plain(row_name(case.row))}: {error}")
            why, lines = f"no setting: {error}", []
        blocks.append("\n".join([plain(f"{tool.comment} {row_name(case.row)}: {why}"), *lines]))
    if refusals and len(refusals) == len(chosen):
        raise InputError(refusals[0])
    return "\n\n".join([tool.head + ("" if chosen else " []")] * bool(tool.head) + blocks)


def _tightest(cases: Sequence[Case]) -> list[Case]:
    by_service = defaultdict(list)
    for case in cases:
        by_service[case.service].append(case)
    tightest = (min(own, key=lambda case: case.age) for own in by_service.values())
    return sorted(tightest, key=lambda case: -case.age)


def _why_none(case: Case) -> str:
    advice = case.advice
    lacks_limit = advice.verdict == "aging" and case.index.basis == "trend" and advice.limit is None
    return f"{advice.verdict}, so no setting. {advice.reason}" + " Give --limit to get one." * lacks_limit


def _why(case: Case) -> str:
    advice, index = case.advice, case.index
    if index.basis != "trend":
        return advice.reason
    if index.reading and index.reading.limit_doubt:
        return f"this is the loosest setting that can do. {index.reading.limit_doubt}"
    aim = f"follows the {advice.policy} policy"
    if index.states_risk:
        aim = f"keeps the crash risk under {case.row.risk * 100:g}%"
    over = advice.age_seconds + (advice.crash_in_seconds or 0)
    rate = wording.rate_text(abs(advice.growth_per_second), index.unit, over)
    return f"this {aim} while it {'falls' if index.lower_is_worse else 'grows'} {rate}."
