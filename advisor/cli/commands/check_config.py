"""`advisor check-config`."""

from pathlib import Path

import click

from advisor.errors import InputError
from advisor.terminal.output import echo, plain


@click.command()
@click.argument("file", type=Path)
def command(file: Path) -> None:
    """Report everything that is wrong in a config file."""
    from advisor.config.load import load_trusted_config
    from advisor.daemon.access import read_password, server_tls

    config = load_trusted_config(file)
    try:
        server_tls(config)
        read_password(config.password_file)
    except InputError as error:
        raise InputError(plain(f"{file}: {error}")) from None
    echo(plain(f"{file} is valid. It watches {config.summary}."))
