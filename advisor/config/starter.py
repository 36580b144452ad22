"""A first config, with comments, for the services that were found on this host."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from advisor.core.wording import amount, plain
from collectors.base import Reading
from collectors.process.sources import Source

_HEAD = """\
# Written by `advisor init`. Only the targets below are watched, and none is restarted.
# A "#" without a space marks a setting to try. docs/configuration.md has every key.

# The page and /metrics.
#listen = "127.0.0.1:19740"
#sample_every = "15s"
#advise_every = "5m"

# The host's memory, swap and tasks.
[targets.host]
host = true
"""
_OPTIONS = """\
# A limit that is left out is found. Set one where the service fails sooner.
#limits = { memory = "2GiB" }
# The chance of a crash before the advised restart that you accept.
#risk = "5%"
# Restarts are advised for the last of these windows that is still safe.
#window = ["Mon-Fri 22:00-05:00 Europe/Rome"]"""
_UNTESTED = "# No pattern without its arguments finds it alone. Add what tells it apart, or name a pidfile."


class Found(NamedTuple):
    name: str
    pid: int
    source: Source
    memory: Reading | None


def starter_config(services: Sequence[Found], disks: Mapping[str, Path]) -> str:
    sections = [_HEAD]
    for number, service in enumerate(sorted(services, key=lambda service: not service.source.tested)):
        sections.append("\n".join([*_service(service, explained=number == 0), ""]))
    for name, path in disks.items():
        if str(path).isprintable():
            sections.append(f"# Space and inodes.\n[targets.{_key(name)}]\nfilesystem = {_text(str(path))}\n")
    return "\n".join(sections)


def _service(service: Found, explained: bool) -> Iterator[str]:
    source, memory = service.source, service.memory
    holds = f", holding {amount(memory.value, 'bytes')}" if memory else ""
    yield f"# Found as pid {service.pid}{holds}."
    if memory and memory.limit:
        yield plain(f"# Its memory limit is {amount(memory.limit, 'bytes')}: {memory.limit_source}.")
    if memory and memory.limit_doubt:
        yield plain(f"# {memory.limit_doubt}")
    off = "" if source.tested and source.value.isprintable() else "#"
    if off:
        yield _UNTESTED
    yield f"{off}[targets.{_key(service.name)}]"
    yield f"{off}{source.key} = {_text(source.value)}"
    if explained:
        yield _OPTIONS
    if source.key == "unit":
        yield "# Let the advisor restart it. With dry_run it only logs what it would do."
        yield f'#action = {{ command = ["systemctl", "restart", {_text(source.value)}], dry_run = true }}'


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)


def _text(text: str) -> str:
    """A TOML string: a literal one where that saves escapes."""
    text = plain(text)
    return f"'{text}'" if "\\" in text and "'" not in text else json.dumps(text, ensure_ascii=False)
