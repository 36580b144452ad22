"""The little that is read from PromQL's text, or written into it."""

import functools
import re
from collections.abc import Sequence

from collectors.selector import PLAIN_NAME, STRING, Matcher, selector_text, split_selector

_BRACES = rf"""\{{(?:{STRING}|[^{{}}"'`#])*\}}"""
_DOTTED = r"[a-zA-Z_][\w:]*(?:\.[\w:]+)+"
_LABEL_LIST = r"\b(?:by|without|on|ignoring|group_left|group_right)\s*\([^()]*\)"
_TOKENS = re.compile(
    rf"{STRING}|#.*|\[[^]]*\]|\d[\w.]*|(?P<labels>{_LABEL_LIST})"
    rf"|(?P<selector>(?:{_DOTTED}|{PLAIN_NAME.pattern})(?:\s*{_BRACES})?|{_BRACES})",
    re.ASCII,
)


@functools.lru_cache(1024)
def metric_of(query: str) -> str | None:
    """The metric's name if the query is a plain selector, "" if that names none, or else None."""
    selector = split_selector(query)
    return selector[0] if selector else None


def with_quoted_names(query: str) -> str:
    """With the names that hold dots, as OpenTelemetry's do, quoted as PromQL requires."""

    def quoted(token: re.Match[str]) -> str:
        if token["labels"]:
            return re.sub(
                rf"{STRING}|({_DOTTED})", lambda name: f'"{name[1]}"' if name[1] else name[0], token[0]
            )
        if not (selector := split_selector(token["selector"] or "")):
            return token[0]
        name, matchers = selector
        plain = all(PLAIN_NAME.fullmatch(each) for each in (name or "_", *(one.label for one in matchers)))
        return token[0] if plain else selector_text(name, matchers)

    return _TOKENS.sub(quoted, query)


def names_in(query: str) -> tuple[list[str], str]:
    """The names of its metrics, functions and keywords, and the text that is left between them."""
    selectors = (split_selector(token["selector"] or "") for token in _TOKENS.finditer(query))
    return [selector[0] for selector in selectors if selector], _TOKENS.sub(" ", query)


def narrowed(query: str, matchers: Sequence[Matcher]) -> str:
    """With `matchers` added to each selector. Within an expression, only what has braces counts as one."""

    def added(token: re.Match[str]) -> str:
        text = token["selector"] or ""
        selector = split_selector(text) if "{" in text or text == query else None
        return selector_text(selector[0], (*selector[1], *matchers)) if selector else token[0]

    return _TOKENS.sub(added, query) if matchers else query
