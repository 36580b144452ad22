"""`advisor plan`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from advisor.cli.page import check_page
from advisor.core.errors import InputError

if TYPE_CHECKING:
    from advisor.cli.models.figures import Solved


@click.command(short_help="Solve a model with given parameters.")
@click.argument("files", metavar="MODEL.toml...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each model.")
@click.option("--csv", "as_csv", is_flag=True, help="Print each policy's whole curve.")
@click.option("--html", metavar="FILE", help="Also write a page with the curves.")
def command(files: Sequence[str], as_json: bool, as_csv: bool, html: str | None) -> None:
    """Find the best restart time of each model, or evaluate the one that it gives.

    A file's `model` key is degradation, lifetime, discounted, checkpoint or queue. Write times as "4d",
    or as plain numbers in any one unit. A list of values gives a table. For example:

    \b
      model = "lifetime"
      failure = { kind = "weibull", shape = [2, 3], mean = "17d" }
      restart_cost = "30s"
      crash_cost = "20m"
      risk = "5%"
    """
    if as_json and as_csv:
        raise click.UsageError("--json and --csv both take standard output. Give one of them.")
    from advisor.cli.models import show
    from advisor.output.terminal.output import print_json

    check_page(html, files)
    by_file = _solve(files)
    cases = [solved for cases in by_file for solved in cases]
    if html:
        from advisor.cli.models.page import sections
        from advisor.output.page.files import write_report

        write_report(html, "Restart plan", [section for cases in by_file for section in sections(cases)])
    if as_json:
        print_json([show.as_json(solved) for solved in cases])
    elif as_csv:
        show.print_csv(cases)
    else:
        for cases in by_file:
            show.print_text(cases)


def _solve(files: Sequence[str]) -> list[list["Solved"]]:
    """The cases of each file. Every file is checked before any is solved."""
    from advisor.cli.models.figures import Solved, as_written
    from advisor.cli.models.load import parse_cases, solve
    from advisor.output.terminal.progress import progress
    from collectors.saved.errors import FileError
    from collectors.saved.text import name_of, read_toml
    from estimators.errors import ModelError

    by_file, errors = [], []
    for file in files:
        try:
            by_file.append(parse_cases(read_toml(file), name_of(file)))
        except (InputError, FileError) as error:
            errors.append(str(error))
    if errors:
        raise InputError("\n".join(errors))
    solved: list[list[Solved]] = [[] for _ in files]
    total = sum(map(len, by_file))
    with progress("Solving", total) as show:
        for cases, done in zip(by_file, solved, strict=True):
            for case in cases:
                try:
                    done.append(Solved(case, solve(case)))
                except ModelError as error:
                    given = "".join(
                        f"{key} = {as_written(value)}: " for key, value in case.parameters.items()
                    )
                    raise InputError(f"{case.file}: {given}{error}") from error
                show(sum(map(len, solved)), total)
    return solved
