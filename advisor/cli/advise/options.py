"""The flags of `advise` that name the columns of a server's request counters."""

from dataclasses import dataclass

import click

from advisor.cli.bundle import bundle


@dataclass(frozen=True)
class Columns:
    requests: str | None = None
    busy: str | None = None
    latency: str | None = None
    in_flight: str | None = None


column_options = bundle(
    "columns_of_load",
    Columns,
    click.option("--requests", metavar="NAME", help="The column that counts the requests served."),
    click.option("--busy", metavar="NAME", help="The column that adds up the seconds spent on them."),
    click.option("--latency", metavar="NAME", help="In place of --busy: the mean time for a request."),
    click.option("--in-flight", metavar="NAME", help="The column of requests in progress."),
)
