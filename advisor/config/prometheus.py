"""What the flags of `advise` and the keys of `[[fleets]]` have in common: they go by the same names."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from advisor.core.wording import DAY
from collectors.prometheus.access import Access
from collectors.prometheus.measures import Measure, from_query
from collectors.prometheus.presets import PRESETS

SINCE = 7 * DAY
_WITH_QUERY = ("limit_query", "start_query", "crash_query", "crash_filter", "by", "join_on")
_NEEDS = [
    *((key, "query") for key in _WITH_QUERY),
    ("crash_filter", "crash_query"),
    ("password_file", "username"),
    ("key_file", "cert_file"),
]
_RIVALS = [("preset", "query"), ("bearer_token_file", "username")]


def conflicts(given: Collection[str], spell: Callable[[str], str]) -> Iterator[tuple[str, str]]:
    """The settings that do not go with the others `given`, each with the reason."""
    for key, other in _NEEDS:
        if key in given and other not in given:
            yield key, f"This needs {spell(other)}."
    for key, other in _RIVALS:
        if key in given and other in given:
            yield key, f"This does not go with {spell(other)}. Keep one."


def access_of(settings: Any, url: str, headers: Mapping[str, str]) -> Access:
    own = {key: getattr(settings, key) for key in Access.__dataclass_fields__.keys() - {"url", "headers"}}
    return Access(url=url, headers=headers, **own)


def measures_of(settings: Any, preset: str = "") -> tuple[Measure, ...]:
    """What to ask for: the settings' query, their preset, or else `preset`."""
    measures: tuple[Measure, ...]
    if settings.query:
        measures = (from_query(settings.query, **{key: getattr(settings, key) for key in _WITH_QUERY}),)
    else:
        measures = PRESETS[settings.preset or preset]
    return tuple(replace(each, replicas_by=settings.replicas_by or each.replicas_by) for each in measures)


def takes_limit(measure: Measure) -> bool:
    """Whether a limit that the user gives is meant for it. Of a preset's indices, that is memory alone."""
    return measure.is_own or measure.index == "memory"
