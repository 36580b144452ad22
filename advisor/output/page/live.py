"""The daemon's read-only pages. They load no NumPy, and hold one page of rows at a time."""

from collections.abc import Iterable, Mapping, Sequence
from urllib.parse import urlencode

from advisor.core.snapshot import TargetStatus
from advisor.output.page.document import render, security_policy
from advisor.output.page.listing import GROUPS, select
from advisor.output.page.summary import Summary

HEADERS = (
    ("Content-Type", "text/html; charset=utf-8"),
    ("Content-Security-Policy", f"{security_policy(True)}; frame-ancestors 'none'"),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "no-referrer"),
    ("Cache-Control", "no-store"),
)


def overview(
    targets: Iterable[TargetStatus], query: Mapping[str, str], now: float, problems: Sequence[str] = ()
) -> str:
    """Targets by urgency. `query` may hold `q`, `show` and `page`; a value that makes no sense is ignored."""
    group, page = query.get("show", ""), query.get("page", "")
    listing = select(
        map(Summary, targets),
        now,
        search=query.get("q", ""),
        group=group if group in GROUPS else "all",
        page=max(int(page), 1) if page.isdecimal() and len(page) < 10 else 1,
    )
    return render("overview.html", served=True, listing=listing, link=_link, now=now, problems=problems)


def target_page(summary: Summary, now: float, problems: Sequence[str] = ()) -> str:
    """Everything about one target. `problems` are the daemon's own."""
    return render("target.html", served=True, summary=summary, now=now, problems=problems)


def _link(summary: Summary) -> str:
    return "target?" + urlencode({"name": summary.target.name}, errors="replace")
