"""`advisor advise`: advice once."""

import dataclasses
import time
from collections.abc import Sequence
from pathlib import Path

import click

from advisor.cli.advise.options import Columns, column_options
from advisor.cli.advise.placing import placed
from advisor.cli.advise.plugin import Plugin, check_options
from advisor.cli.advise.source import Source
from advisor.cli.bundle import bundle
from advisor.cli.flags import Flags, all_settings_options
from advisor.cli.page import check_page
from advisor.cli.prometheus_options import PrometheusOptions, prometheus_options
from advisor.cli.reading import reading_options
from advisor.cli.stored import Place
from advisor.cli.types import DURATION, PERIOD, RATE, Parsed
from advisor.core.errors import InputError
from advisor.core.snapshot import TargetStatus, merged
from advisor.output.check import Check, State
from advisor.output.snippets.blocks import TOOLS, setting_text
from advisor.output.snippets.case import Paste
from advisor.output.status import advised_once
from advisor.output.terminal.advice import print_advice
from advisor.output.terminal.output import echo, print_json
from advisor.output.terminal.status import print_fits
from collectors.saved.options import ReadOptions
from policies.windows import Window, longest_wait, parse_window

_paste_options = bundle(
    "paste",
    Paste,
    click.option(
        "--setting",
        type=click.Choice(list(TOOLS), case_sensitive=False),
        help="Print the advice as this tool's setting.",
    ),
    click.option("--service", metavar="NAME", help="The service that the setting restarts."),
    click.option(
        "--request-rate", type=RATE, help="For gunicorn: one worker's requests, as 20/s or 300/min."
    ),
    click.option("--metric", metavar="EXPR", help="For an alert: what to watch.  [default: --query]"),
)


@click.command(cls=Plugin)
@click.argument("files", nargs=-1, metavar="[FILE]...")
@all_settings_options
@click.option(
    "--window",
    "windows",
    type=Parsed("window", parse_window),
    multiple=True,
    help='When restarts are allowed: "Mon-Fri 22:00-05:00 Europe/Rome". May be repeated.',
)
@click.option(
    "--pid", type=click.IntRange(1, 2**31 - 1), metavar="N", help="Watch this process and its children."
)
@click.option("--for", "seconds", type=PERIOD, help="How long to watch it.  [default: 2m]")
@click.option("--age", type=DURATION, help="With a file of lives: how long the present one has lasted.")
@click.option(
    "--config", type=Path, metavar="FILE", help="Read the store of the daemon that has this config."
)
@click.option("--target", "targets", metavar="NAME", multiple=True, help="Only this target of the daemon.")
@click.option("--json", is_flag=True, help="Print a list, with an object for each series.")
@click.option("--html", metavar="FILE", help="Also write a page with charts, which needs no network.")
@_paste_options
@check_options
@reading_options
@column_options
@prometheus_options
def command(
    files: tuple[str, ...],
    *,
    flags: Flags,
    windows: tuple[Window, ...],
    pid: int | None,
    seconds: float | None,
    age: float | None,
    config: Path | None,
    targets: tuple[str, ...],
    columns_of_load: Columns,
    json: bool,
    html: str | None,
    paste: Paste,
    plugin: Check,
    reading: ReadOptions,
    prometheus: PrometheusOptions,
) -> None:
    """Advise once, from saved files, a process, Prometheus or the daemon's store.

    \b
      advisor advise memory.csv --limit 2GiB
      advisor advise crashes.txt
      advisor advise requests.csv --policy count --setting gunicorn
      advisor advise --pid 4242 --for 2m
      advisor advise --prometheus http://localhost:9090
      advisor advise --config advisor.toml web

    A file may hold samples, lives, crash times or request counters. Its format is recognised by its
    content: CSV of any dialect, workbooks, JSON, logs, and the output of tools such as top, sar and
    jstat. A pipe, or "-", is read as a file.
    """
    if config is not None:  # Its arguments are then targets, and its shard the daemon's.
        files, targets = (), (*files, *targets)
    shard = prometheus.shard[0] if prometheus.shard[1] > 1 else None
    place = Place(config, shard) if config or targets else None
    if place:
        prometheus = dataclasses.replace(prometheus, shard=(0, 1))
    else:
        flags.check_policy(counted=bool(files) or prometheus.url is not None)
    prometheus.check()
    _check_output(json, paste, plugin, windows)
    check_page(html, [*files, str(config or "")])
    if windows and flags.settings.rules.names_level and flags.settings.interval is None:
        between = longest_wait(windows, time.time()) or None
        flags = dataclasses.replace(flags, given={**flags.given, "interval": between})
    source = Source(files, pid, seconds, prometheus, place, targets, reading, columns_of_load, age)
    found = source.advise(flags, charts=html is not None)
    _require_policy(found, flags)
    now = time.time()
    rows = sorted((placed(row, windows or row.windows, now) for row in found), key=TargetStatus.urgency)
    if html is not None:
        from advisor.output.page.files import write_advice

        write_advice(html, merged(rows))
    state, status = plugin.report(rows, now) if plugin.check else (State.OK, "")
    if json:
        print_json([advised_once(row) for row in rows])
    elif plugin.check:
        echo(status)
    elif paste.setting:
        paste = dataclasses.replace(paste, metric=paste.metric or prometheus.query)
        echo(setting_text(rows, paste, windows, flags.settings.workers))
    else:
        print_advice(rows, now)
        for row in rows:
            if row.first.basis != "trend":
                print_fits(row)
    click.get_current_context().exit(state)


def _check_output(json: bool, paste: Paste, plugin: Check, windows: Sequence[Window]) -> None:
    if paste.setting and (json or plugin.check):
        raise InputError("--setting prints only the setting. Leave out --json and --check.")
    if not paste.setting and paste != Paste():
        raise InputError("--service, --request-rate and --metric need --setting.")
    if not plugin.check and plugin != Check():
        raise InputError("--warn-within, --critical-within and --max-age need --check.")
    if windows and paste.setting and not TOOLS[paste.setting].takes_windows:
        raise InputError(
            f"That setting of {paste.setting} knows no windows. Use --setting cron, or leave out --window."
        )


def _require_policy(rows: Sequence[TargetStatus], flags: Flags) -> None:
    """A policy that was asked for is never answered by another in silence."""
    name, policy = flags.given.get("policy"), flags.settings.rules
    if name and rows and not any(row.first.advice and row.first.advice.policy == name for row in rows):
        needs = {
            "samples of an index": policy.by_trend,
            "past lives": policy.by_lifetime,
            "request counters": policy.by_slowdown,
        }
        kinds = " or ".join(kind for kind, rule in needs.items() if rule)
        raise InputError(f"--policy {name} goes by {kinds}, and this source has none.")
