"""`advisor plan`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from advisor.cli.page import check_page
from advisor.core.errors import InputError

if TYPE_CHECKING:
    from advisor.cli.models.show import Solved


@click.command(short_help="Solve a model with given parameters.")
@click.argument("files", metavar="MODEL.toml...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each file.")
@click.option("--csv", "as_csv", is_flag=True, help="Print each policy's whole curve.")
@click.option("--html", metavar="FILE", help="Also write a page with the curves.")
def command(files: Sequence[str], as_json: bool, as_csv: bool, html: str | None) -> None:
    """Find the best restart time of each model, or evaluate the one that it gives.

    A file's `model` key is degradation, lifetime, discounted, checkpoint or queue. Times are plain
    numbers in any one unit. For example:

    \b
      model = "lifetime"
      failure = { kind = "weibull", shape = 2.5, mean = 400 }
      restart_cost = 1
      crash_cost = 10
    """
    if as_json and as_csv:
        raise click.UsageError("--json and --csv both take standard output. Give one of them.")
    from advisor.cli.models import show
    from advisor.output.terminal.output import print_json

    check_page(html, files)
    models = _solve(files)
    if html:
        from advisor.output.page.files import write_report

        write_report(html, "Restart plan", [part for solved in models for part in show.sections(solved)])
    if as_json:
        print_json([show.as_json(solved) for solved in models])
    elif as_csv:
        show.print_csv(models)
    else:
        for solved in models:
            show.print_text(solved)


def _solve(files: Sequence[str]) -> list["Solved"]:
    """Every file is checked before any is solved."""
    from advisor.cli.models.load import parse_model, solve
    from advisor.cli.models.show import Solved
    from advisor.output.terminal.progress import progress
    from collectors.saved.text import name_of, read_toml

    models, errors = [], []
    for file in files:
        try:
            table = read_toml(file)
            models.append((name_of(file), table.get("model"), parse_model(table, name_of(file))))
        except ValueError as error:
            errors.append(str(error))
    if errors:
        raise InputError("\n".join(errors))
    solved: list[Solved] = []
    with progress("Solving", len(models)) as show:
        for name, kind, model in models:
            try:
                solved.append(Solved(name, str(kind), solve(model)))
            except ValueError as error:
                raise InputError(f"{name}: {error}") from error
            show(len(solved), len(models))
    return solved
