"""`advisor advise`: advice once."""

import dataclasses
import sys
import time
from collections.abc import Sequence
from typing import Any

import click

from advisor.cli.advise.placing import placed
from advisor.cli.bundle import bundle
from advisor.cli.flags import Flags, settings_options
from advisor.cli.main import describe
from advisor.cli.page import check_page
from advisor.cli.prometheus_options import PrometheusOptions, prometheus_options
from advisor.cli.reading import reading_options
from advisor.cli.types import DURATION, PERIOD, RATE, Parsed
from advisor.core import wording
from advisor.core.errors import InputError
from advisor.core.snapshot import TargetStatus, merged
from advisor.output.check import Check, State, status_line
from advisor.output.snippets.blocks import TOOLS, setting_text
from advisor.output.snippets.case import Paste
from advisor.output.status import advised_once
from advisor.output.terminal.advice import print_advice
from advisor.output.terminal.output import echo, note, print_json
from collectors.saved.options import AS_FOUND, ReadOptions
from policies.windows import Window, longest_wait, parse_window

_WATCH_FOR = 2 * wording.MINUTE

_check_options = bundle(
    "plugin",
    Check,
    click.option("--check", is_flag=True, help="Act as a monitoring plugin, with its exit codes 0 to 3."),
    click.option(
        "--warn-within", type=DURATION, help="Warn of a restart this near.  [default: of any aging]"
    ),
    click.option(
        "--critical-within",
        type=DURATION,
        default="1h",
        show_default=True,
        help="A restart this near is critical.",
    ),
    click.option("--max-age", type=PERIOD, help="With a last sample older than this, the check is UNKNOWN."),
)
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


class _Plugin(click.Command):
    """Under --check every failure is UNKNOWN, since the usual status 2 would read as CRITICAL."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        checking, json = "--check" in args, "--json" in args
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            if checking:
                _unknown(ctx, error.format_message(), json)
            raise

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            if ctx.params["check"] and not isinstance(error, click.exceptions.Exit):
                _unknown(ctx, describe(error), ctx.params["json"])
            raise


def _unknown(ctx: click.Context, problem: str, json: bool) -> None:
    (note if json else echo)(status_line(State.UNKNOWN, " ".join(problem.split())))
    ctx.exit(State.UNKNOWN)


@click.command(cls=_Plugin)
@click.argument("files", nargs=-1, metavar="[FILE]...")
@settings_options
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
@click.option("--json", is_flag=True, help="Print a list, with an object for each series.")
@click.option("--html", metavar="FILE", help="Also write a page with charts, which needs no network.")
@_paste_options
@_check_options
@reading_options
@prometheus_options
def command(
    files: tuple[str, ...],
    *,
    flags: Flags,
    windows: tuple[Window, ...],
    pid: int | None,
    seconds: float | None,
    json: bool,
    html: str | None,
    paste: Paste,
    plugin: Check,
    reading: ReadOptions,
    prometheus: PrometheusOptions,
) -> None:
    """Advise once, from saved files, a process or Prometheus.

    \b
      advisor advise memory.csv --limit 2GiB
      advisor advise --pid 4242 --for 2m
      advisor advise --prometheus http://localhost:9090

    Files are recognised by their content: CSV of any dialect, Grafana's exports, Prometheus and
    CloudWatch JSON, mprof, psrecord, pidstat, sar, sadf, perfmon and docker stats, gzipped or not.
    A pipe, or "-", is read as a file.
    """
    prometheus.check()
    _check_output(json, paste, plugin, windows)
    check_page(html, files)
    if windows and flags.settings.rules.names_level and flags.settings.interval is None:
        between = longest_wait(windows, time.time()) or None
        flags = dataclasses.replace(flags, given={**flags.given, "interval": between})
    found = _find(files, pid, seconds, prometheus, reading, flags, charts=html is not None)
    now = time.time()
    rows = sorted((placed(row, windows, now) for row in found), key=TargetStatus.urgency)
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


def _find(
    files: Sequence[str],
    pid: int | None,
    seconds: float | None,
    prometheus: PrometheusOptions,
    reading: ReadOptions,
    flags: Flags,
    *,
    charts: bool,
) -> list[TargetStatus]:
    given = bool(files) + (pid is not None) + (prometheus.url is not None)
    if given > 1 or (not given and sys.stdin.isatty()):
        raise InputError("Give one source: files, --pid N or --prometheus URL. See advisor advise --help.")
    if seconds is not None and pid is None:
        raise InputError("--for needs --pid, the process to watch.")

    from advisor.cli.advise import sources

    if pid is not None:
        from advisor.cli.advise.watching import advise_process

        return advise_process(pid, seconds or _WATCH_FOR, reading, flags, charts=charts)
    if prometheus.url is None:
        return sources.from_files(files or ["-"], reading, flags, charts=charts)
    if reading != AS_FOUND:
        raise InputError("--column and the other flags for files do not apply to --prometheus. Use --query.")
    return sources.from_prometheus(prometheus, flags, charts=charts)
