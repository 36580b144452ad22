"""`advisor demo`."""

import click


@click.command()
def command() -> None:
    """See advice on a real leak, and then its crash, in under a minute.

    It starts two small child processes, which limit their own memory. It writes no file and opens no port.
    """
    from advisor.cli.demo.show import show

    show()
