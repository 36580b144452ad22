"""`advisor backtest`: replay a history."""

import textwrap

import click

from advisor.cli.flags import Flags, settings_options
from advisor.cli.limit import Limit
from advisor.cli.page import check_page
from advisor.cli.reading import reading_options
from advisor.cli.stored import Place, place_options
from advisor.cli.types import PERIOD, Parsed
from advisor.core.errors import BAD_INPUT, InputError
from advisor.core.wording import plain
from advisor.output.terminal.output import echo, note, print_json
from advisor.output.terminal.progress import progress
from collectors.saved.options import ReadOptions


@click.command()
@click.argument("files", nargs=-1, metavar="[FILE]...")
@settings_options
@click.option("--cron", type=PERIOD, help="The age at which cron restarts.  [default: the best in hindsight]")
@click.option(
    "--threshold",
    type=Parsed("level", Limit.parse),
    help="The level at which the fixed threshold restarts.  [default: the best in hindsight]",
)
@click.option("--json", is_flag=True, help="Print a list, with an object for each series.")
@click.option("--html", metavar="FILE", help="Also write a page with charts, which needs no network.")
@place_options
@click.option("--target", "targets", metavar="NAME", multiple=True, help="Only this target of the daemon.")
@reading_options
def command(
    files: tuple[str, ...],
    *,
    flags: Flags,
    cron: float | None,
    threshold: Limit | None,
    json: bool,
    html: str | None,
    place: Place,
    targets: tuple[str, ...],
    reading: ReadOptions,
) -> None:
    """Show what this advice, and the usual rules at their best, would have done in the past.

    \b
      advisor backtest memory.csv --limit 2GiB --interval 1d
      advisor backtest --config advisor.toml --target web

    The advice never sees past the moment at which it decides. Without a FILE, the history and the
    settings are the daemon's. A FILE of - is standard input.
    """
    if files and (targets or place != Place()):
        raise InputError("Give files, or the daemon's --config and --target, but not both.")
    check_page(html, [*files, str(place.config_file or "")])
    from advisor.cli.backtest import show, sources
    from advisor.cli.backtest.replay import backtest
    from advisor.output.page.files import write_report
    from advisor.output.page.report import Section

    if files:
        subjects = sources.from_files(files, reading, flags)
    else:
        subjects = sources.from_store(place, targets, reading.columns, _given(flags))
    results, problems = [], []
    with progress("Replaying", len(subjects)) as advance:
        for done, subject in enumerate(subjects):
            try:
                result = backtest(
                    subject.history,
                    subject.settings,
                    labelled=subject.labelled,
                    every=cron,
                    level=_level(threshold, subject.settings.limit, subject.settings.unit),
                    report=lambda share, done=done: advance(done + share),  # type: ignore[misc]
                )
                results.append((subject, result))
            except BAD_INPUT as error:
                problems.append(plain(f"{subject.name}: {error}"))
    if not results:
        raise InputError(problems[0])
    for problem in problems:
        note(problem)
    if html is not None:
        sections = [show.as_section(*pair) for pair in results]
        write_report(html, "Backtest", [*sections, Section("How to read this", [show.CAVEATS])])
    if json:
        print_json([show.as_json(*pair) for pair in results])
        return
    for pair in results:
        show.print_result(*pair)
    echo(textwrap.fill(show.CAVEATS, 100))


def _given(flags: Flags) -> dict[str, object]:
    """The fields of `Settings` that were set on the command line."""
    given = {
        **flags.given,
        "limit": flags.limit and flags.limit.value,
        "lower_is_worse": flags.lower_is_worse,
    }
    return {name: value for name, value in given.items() if value is not None}


def _level(threshold: Limit | None, limit: float | None, unit: str) -> float | None:
    """A percentage is one of the limit, unless the index is itself in percent."""
    if threshold is None:
        return None
    if threshold.unit == "percent" and unit != "percent":
        return threshold.value / 100 * (limit or 0)
    return threshold.value
