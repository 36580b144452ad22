"""The size to which Node lets V8's old generation grow, from its options or its defaults."""

import re
import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

MIB = 2**20
_FLAG = re.compile(r"--?(max-(?:old-space|heap)-size(?:-percentage)?)=(\d{1,12}(?:\.\d{1,9})?)")
_WITH_VALUE = re.compile(
    r"-[cCepr]|-pe|--(eval|print|require|import|(experimental-)?loader|conditions|env-file(-if-exists)?"
    r"|title|input-type|inspect-port|unhandled-rejections|dns-result-order|max-http-header-size"
    r"|disable-warning|icu-data-dir|openssl-config|redirect-warnings|watch-path|[a-z-]+-(dir|signal))"
)
"""Options whose value may be the next word, which is then not the script."""


class OldSpace(NamedTuple):
    """The most bytes of the old generation, and what says so."""

    size: float
    source: str
    is_default: bool = False


def old_space(arguments: Sequence[str], node_options: str, memory: float) -> OldSpace:
    """`memory` is what Node sizes its defaults by: the host's, or its own cgroup's limit if that is less."""
    try:
        words = shlex.split(node_options)
    except ValueError:
        words = node_options.split()
    flags = dict(_flags(words)) | dict(_flags(arguments[1:]))  # The command line wins.
    if share := flags.get("max-old-space-size-percentage"):
        return OldSpace(memory * share / 100, "--max-old-space-size-percentage")
    if old := flags.get("max-old-space-size"):
        return OldSpace(MIB * old, f"--max-old-space-size={old:.0f}")
    if whole := flags.get("max-heap-size"):
        return OldSpace(MIB * whole * 125 / 128, f"--max-heap-size={whole:.0f}")
    old = default_old_size(memory)
    return OldSpace(old, f"Node's default of {old / MIB:.0f} MiB", is_default=True)


def default_old_size(memory: float) -> float:
    """V8's Heap::HeapSizeFromPhysicalMemory on 64 bits: half the memory, from 256 MiB to 2 or 4 GiB."""
    most = 4096 * MIB if memory >= 15 * 1024 * MIB else 2048 * MIB
    return max(min(memory / 2, most), 256 * MIB)


def _flags(words: Sequence[str]) -> Iterator[tuple[str, float]]:
    """Those before the script. What follows it is the script's own."""
    rest = iter(words)
    for word in rest:
        option = word.replace("_", "-")
        if word in ("-", "--") or not word.startswith("-"):
            return
        if option == "--max-old-space-size-percentage":
            option += f"={next(rest, '')}"
        if found := _FLAG.fullmatch(option):
            yield found[1], float(found[2])
        elif _WITH_VALUE.fullmatch(option):
            next(rest, None)
