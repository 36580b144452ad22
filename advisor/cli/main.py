"""The entry point: finds the commands and turns refusals into messages and exit codes."""

import importlib
import os
import pkgutil
import sys
from pathlib import Path

import click

from advisor.cli import commands
from advisor.core.errors import BAD_INPUT, AdvisorError


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = importlib.import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="rejuvenation-advisor")
def cli() -> None:
    """Tell whether a service is aging and, if so, when to restart it."""


def main() -> None:
    """Run a command. ADVISOR_DEBUG=1 shows the traceback of a failure."""
    # The arrays are small: a pool of BLAS threads would only take cores from the host.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _open_standard_streams()
    try:
        cli(prog_name="advisor")
    except Exception as error:
        if os.environ.get("ADVISOR_DEBUG"):
            raise
        click.echo(describe(error), err=True)
        sys.exit(2 if isinstance(error, BAD_INPUT) else 1)


def _open_standard_streams() -> None:
    """One that the caller has closed, as with `>&-`, acts as /dev/null."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open(mode))  # noqa: SIM115  # For the life of the process.


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, (*BAD_INPUT, AdvisorError, OSError)):
        return str(error)
    return f"Internal error: {error!r}. Run again with ADVISOR_DEBUG=1 to see where."
