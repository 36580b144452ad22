"""`advisor init`: a first config, from what runs on this host."""

import contextlib
import os
import shlex
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from advisor.core.errors import InputError
from advisor.core.wording import plain
from advisor.output.terminal.output import echo, note

if TYPE_CHECKING:
    from advisor.config.starter import Found


@click.command()
@click.argument("file", type=Path, default="advisor.toml")
@click.option("--force", is_flag=True, help="Overwrite FILE if it exists.")
def command(file: Path, force: bool) -> None:
    """Write a commented config for this host's largest services.

    FILE is advisor.toml unless given, and "-" prints the config. Run it as root to see every service.
    """
    from advisor.config.starter import starter_config
    from collectors.discovery import disk_name, file_systems
    from collectors.process.table import host_table

    printing = str(file) == "-" or _is_standard_output(file)
    if not printing and not force and os.path.lexists(file):
        raise InputError(plain(f"{file} exists. Name another file, or add --force to overwrite it."))
    services = _services()
    disks = {disk_name(path): path for path in file_systems(host_table().probe.file_systems())}
    text = starter_config(services, disks)
    if printing:
        echo(text.removesuffix("\n"))
        return
    # Nobody else may write it, or the daemon would refuse it once it names a command.
    flags = os.O_WRONLY | os.O_CREAT | (os.O_TRUNC if force else os.O_EXCL)
    with os.fdopen(os.open(file, flags, 0o644), "w", encoding="utf-8") as written:
        written.write(text)
    names = ", ".join(service.name for service in services if service.source.tested)
    echo(plain(f"Wrote {file}, for the host and its file systems{names and f', and for {names}'}."))
    if left := ", ".join(service.name for service in services if not service.source.tested):
        echo(plain(f"Commented out, since no pattern finds each alone: {left}."))
    echo(plain(f"Look it over, then: advisor run --config {shlex.quote(str(file))}"))


def _is_standard_output(file: Path) -> bool:
    """As in `advisor init > advisor.toml`."""
    with contextlib.suppress(OSError, ValueError):
        return os.path.samestat(file.stat(), os.fstat(sys.stdout.fileno()))
    return False


def _services() -> "list[Found]":
    from advisor.config.starter import Found
    from collectors.base import CollectorError
    from collectors.discovery import LARGEST, LEAST_AGE_SECONDS, ServiceCollector, largest_services
    from collectors.process.sources import pidfiles, source_of
    from collectors.process.table import FRESH_SECONDS, host_table

    table = host_table()
    ages = [table.probe.age(service.process) for service in largest_services(table, LARGEST, 0)]
    if (wait := min(LEAST_AGE_SECONDS - min(ages, default=LEAST_AGE_SECONDS), LEAST_AGE_SECONDS)) > 0:
        note("Some processes have only just started. Waiting a few seconds to see whether they stay.")
        time.sleep(wait + FRESH_SECONDS)
    found, files = [], pidfiles()
    for service in largest_services(table, LARGEST, LEAST_AGE_SECONDS):
        with contextlib.suppress(CollectorError):
            if not (seen := ServiceCollector(service, table).collect()).down:
                name = service.distinct_name if service.name == "host" else service.name
                source = source_of(table, service, files)
                found.append(Found(name, service.process.pid, source, seen.readings.get("memory")))
    return found
