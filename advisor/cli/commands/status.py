"""`advisor status`."""

from pathlib import Path

import click

from advisor.core.errors import InputError
from advisor.core.wording import plain
from advisor.output.terminal.output import note, print_json


@click.command()
@click.argument("target", required=False)
@click.option("--config", "path", type=Path, metavar="FILE", help="The config that the daemon runs with.")
@click.option("--listen", metavar="HOST:PORT", help="The daemon's address, in place of the config's.")
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each index.")
def command(target: str | None, path: Path | None, listen: str | None, as_json: bool) -> None:
    """Show what the running daemon advises, the most urgent first.

    Each target gets one line. Name a TARGET for all its indices and what was fitted to them.
    """
    from advisor.config.fields import unknown
    from advisor.config.load import load_config
    from advisor.daemon.client import fetch_status
    from advisor.output.status import targets_in
    from advisor.output.terminal.status import print_detail, print_overview

    document = fetch_status(load_config(path, listen=listen))
    for problem in document["problems"]:
        note(problem)
    rows = [row for row in document["indices"] if target in (None, row["target"])]
    if target is not None and not rows:
        known = list(dict.fromkeys(row["target"] for row in document["indices"]))[:200]
        raise InputError(plain(f'"{target}": {unknown("target", target, known or ["none"])}'))
    if as_json:
        print_json(rows)
    elif target is None:
        print_overview(targets_in(rows), document["now"])
    else:
        print_detail(targets_in(rows)[0], document["now"])
