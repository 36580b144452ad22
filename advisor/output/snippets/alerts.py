"""A Prometheus alert that fires when a restart is due."""

import json
import math

from advisor.core import wording
from advisor.core.errors import InputError
from advisor.output.snippets.case import Case
from collectors.prometheus.promql import with_quoted_names
from collectors.selector import Matcher, escaped, quoted_name, selector_text, split_selector

_NO_METRIC = "name the metric that the alert is to watch, with --metric."


def alert(case: Case) -> list[str]:
    """It holds for up to 5 minutes, so that no spike fires it, but only for a sliver of a short life."""
    advice, index = case.advice, case.index
    hold = min(math.floor((advice.age_seconds + (advice.crash_in_seconds or 0)) / 200), 300)
    if advice.restart_level is None:
        age, hold = case.required_age(), 0
        test = f'time() - process_start_time_seconds{{job="{case.service}"}} > {age:.0f}'
        passed = f"an age of {wording.span(age)}"
    else:
        level = (
            advice.restart_level - advice.growth_per_second * hold
        )  # So that the hold does not make it late.
        beyond = "<" if index.lower_is_worse else ">"
        test = f"{_selector(case)} {beyond} {level:.{0 if abs(level) >= 1000 else 6}f}"
        passed = wording.amount(level, index.unit)
    summary = f"{case.service} has passed {passed} and is due for a restart."
    return [
        "  - alert: RestartDue",
        f"    expr: {_quoted(test)}",
        f"    for: {hold}s",
        f"    labels: {{severity: warning, service: {_quoted(case.service)}}}",
        f"    annotations: {{summary: {_quoted(summary)}}}",
    ]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _selector(case: Case) -> str:
    """The series in PromQL: the metric, narrowed to the labels that the series is known by."""
    labels = dict(case.row.labels)
    recorded = labels.pop("__name__", None)
    metric = case.paste.metric or recorded
    if metric is None:
        if case.memory_level is None or labels.keys() & {"job", "instance", "pod"}:
            raise InputError(_NO_METRIC)
        return f'process_resident_memory_bytes{{job="{case.service}"}}'
    name, given = split_selector(metric) or ("", ())
    if name:
        matchers = dict.fromkeys([*given, *(Matcher(label, "=", value) for label, value in labels.items())])
        return selector_text(name, matchers).removesuffix("{}")
    if not case.paste.metric:
        raise InputError(_NO_METRIC)
    metric, wanted = with_quoted_names(metric), "vector(1)"
    for label, value in labels.items():
        literal = escaped(value).replace("$", "$$")
        wanted = f'label_replace({wanted}, "{escaped(label)}", "{literal}", "", "")'
    return f"(({metric}) and on({', '.join(map(quoted_name, labels))}) {wanted})" if labels else f"({metric})"
