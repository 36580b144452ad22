"""`advisor check-config`."""

from pathlib import Path

import click

from advisor.core.wording import plain
from advisor.output.terminal.output import echo


@click.command()
@click.argument("file", type=Path)
def command(file: Path) -> None:
    """Report everything that is wrong in a config file."""
    from advisor.config.load import load_trusted_config

    config = load_trusted_config(file)
    echo(plain(f"{file} is valid. It watches {config.summary}."))
