"""The flags that settle what a file does not say. A command gets them as `reading`."""

from datetime import tzinfo
from zoneinfo import ZoneInfo

import click

from advisor.cli.bundle import bundle
from advisor.cli.types import PERIOD, Parsed
from collectors.saved.options import ReadOptions


def _zone(name: str) -> tzinfo:
    try:
        return ZoneInfo("UTC" if name.lower() == "utc" else name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone. Write it as "Europe/Rome" or "UTC".') from None


reading_options = bundle(
    "reading",
    ReadOptions,
    click.option(
        "--column",
        "columns",
        metavar="NAME",
        multiple=True,
        help="The column, process or container to read. Takes * and may be repeated.",
    ),
    click.option("--time-column", metavar="NAME", help="The column that holds the times."),
    click.option(
        "--time-unit",
        type=click.Choice(["ns", "us", "ms", "s", "min", "h", "d"]),
        help="The unit of elapsed times without one.",
    ),
    click.option("--sample-every", type=PERIOD, help="The time between samples, where none is recorded."),
    click.option("--day-first/--month-first", default=None, help="How to read a date such as 01/02/2026."),
    click.option(
        "--time-zone", type=Parsed("zone", _zone), help="The zone of times without one.  [default: local]"
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, for 1,234 or 1.234."),
    click.option("--unit", metavar="UNIT", help="The unit of numbers without one, such as KiB or h."),
    click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1250."),
)
