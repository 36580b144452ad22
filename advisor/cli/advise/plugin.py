"""`advisor advise --check`: the command as a monitoring plugin."""

from typing import Any

import click

from advisor.cli.bundle import bundle
from advisor.cli.main import describe
from advisor.cli.types import DURATION, PERIOD
from advisor.output.check import Check, State, status_line
from advisor.output.terminal.output import echo, note

check_options = bundle(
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


class Plugin(click.Command):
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
