"""`advisor status`."""

from pathlib import Path

import click

from advisor.output.terminal.output import note, print_json


@click.command()
@click.option("--config", "path", type=Path, metavar="FILE", help="The config that the daemon runs with.")
@click.option("--listen", metavar="HOST:PORT", help="The daemon's address, in place of the config's.")
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each index.")
def command(path: Path | None, listen: str | None, as_json: bool) -> None:
    """Show what the running daemon advises, the most urgent first."""
    from advisor.config.load import load_config
    from advisor.daemon.client import fetch_status
    from advisor.output.terminal.status import print_status

    document = fetch_status(load_config(path, listen=listen))
    for problem in document["problems"]:
        note(problem)
    if as_json:
        print_json(document["indices"])
    else:
        print_status(document["indices"], document["now"])
