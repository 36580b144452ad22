"""What the name of a column or metric tells: its unit, and which way is worse."""

import re
import unicodedata
from dataclasses import dataclass

from collectors.base import Unit
from collectors.units import BYTES

SECONDS = {
    name: seconds
    for names, seconds in {
        "ns nanos nanoseconds": 1e-9,
        "us µs μs micros microseconds": 1e-6,
        "ms msec millis milliseconds": 1e-3,
        "s sec secs second seconds": 1.0,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86_400.0,
        "week weeks": 604_800.0,
        "year years": 365 * 86_400.0,
    }.items()
    for name in names.split()
}
_PREFIXES = {"k": "kilo", "m": "mega", "g": "giga", "t": "tera"}
SIZES = (
    BYTES
    | {"by": 1.0}
    | {
        spelling: BYTES[letter + meaning]
        for letter, prefix in _PREFIXES.items()
        for spelling, meaning in {
            f"{letter}byte": "b",
            f"{letter}bytes": "b",
            f"{prefix}bytes": "b",
            f"{letter}o": "b",
            f"{letter}io": "ib",
            f"{prefix[:2]}bibytes": "ib",
        }.items()
    }
)
_WORD = re.compile(
    r"[KMGT]i?B(?:ytes|YTES)?(?![a-z])|[kmgt]i?B(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|%"
)
_BRACKETED = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]{1,16}?)\s*[)\]]")
_RATE = re.compile(r"/\s*(s|sec|second|min|h)\b|\bper[ _]|_per_|^i?rate\(", re.IGNORECASE)
_COUNTED = {
    "threads", "thread", "fds", "fd", "descriptors", "handles", "handle", "goroutines", "pids", "count",
}  # fmt: skip
_LABELS = re.compile(r"\{[^{}]*\}?")
_DIVIDED = re.compile(r"_bytes\b.{0,200}?(\s[*/]\s|[*/] ?[\d(])|_bytes\)*/\w+_")
"""A query that is no longer in bytes: "x_bytes / 1024", "x_bytes / y_bytes"."""
_SUBTRACTED = re.compile(
    r"(?:(?:^|\() ?(?:1|100)|(?:total|size|limit)(?:_bytes)?\)*) ?-[ (\w]", re.IGNORECASE
)
_IN_A_NAME = re.compile(r"(?<=\d)(?:[a-z]+|[KMGT]i?B)|(?<![a-zA-Z])[a-z]+(?=\d)")
"""Letters that touch a digit are no unit: the host "db-8gb", the pod "web-x2kb4"."""
_RESOURCE = re.compile(r"mem|ram|swap|heap|disk|space|storage|fs|inode|byte|perc|pct|\b[kmg]i?b\b")
_ANONYMOUS = r"_?(values?(?: #[a-z])?|val|v|y|column \d+|average|maximum|minimum)"
_GENERIC = {
    "value", "values", "val", "reading", "amount", "sample", "measurement", "measure", "data", "result",
    "level", "avg", "average", "mean", "median", "min", "minimum", "max", "maximum", "last", "sum", "cooked",
    "metric", "double", "int", "as",
}  # fmt: skip
_EXHAUSTIBLE = re.compile(
    r"mem(?!b)|[rp]ss|vsz|heap|resident|working ?set|footprint|committed|swap|anon\b|slab|metaspace|thread"
    r"|\b(ram|res|virt|vms?|uss|ws|pm|alloc|used|usage|free|avail|available|disk|space|inodes?|fds?|files)\b"
    r"|private bytes|handles?\b|descriptor|goroutine|sockets|connections|objects"
)
_UNIT_WORDS = {name for name in SIZES if len(name) > 1}
_JOINERS = "\u200c\u200d"
_LONGEST_NAME = 500


@dataclass(frozen=True)
class Scale:
    """What one of a column's numbers stands for."""

    unit: Unit = ""
    factor: float = 1.0
    guessed: str = ""
    """The unit as written, if it could also be a power of 1000 and was taken for one of 1024."""


UNSCALED = Scale()


def words(name: str) -> list[str]:
    """The lower-case words of "usedMemory", "rss_MiB" or "CPU (%)"."""
    return [word.lower() for word in _WORD.findall(name[:1000])]


def without_unit(name: str) -> str:
    return _BRACKETED.sub("", name).strip()


def scale_of_unit(unit: str) -> Scale | None:
    spelled = unit.strip().lower()
    if spelled in SIZES:
        return Scale("bytes", SIZES[spelled])
    if spelled in SECONDS:
        return Scale("seconds", SECONDS[spelled])
    if spelled in ("%", "percent", "percentage", "pct", "perc"):
        return Scale("percent")
    return Scale("count") if spelled == "count" else None


def scale_of_name(name: str) -> Scale:
    """Programs that head a column with "MB" have nearly always divided by 1024 twice."""
    name = _LABELS.sub("", name[:1000])
    if _RATE.search(name) or _DIVIDED.search(name):
        return UNSCALED
    if re.search(r"\\working set[\w -]*$", name, re.IGNORECASE):
        return Scale("bytes")  # The one memory counter of Windows that does not name its unit.
    if "/" in without_unit(name) and "%" not in name:
        name = name.rpartition("/")[2]
    said = words(_IN_A_NAME.sub(" ", name))
    # A lone letter or a short word is a unit only in brackets, or at the end after an underscore.
    ending = re.search(r"_(b|k|s|h)$", name.lower())
    plain = [word for word in reversed(said) if word == "%" or _is_size(word)]
    timed = [word for word in said[-1:] if word in SECONDS and len(word) > 1 and word not in ("min", "us")]
    for unit in [*_BRACKETED.findall(name)[::-1], *plain, *(ending.groups() if ending else ()), *timed]:
        if scale := scale_of_unit(unit):
            if scale.unit == "bytes" and scale.factor % 1000 == 0:
                return Scale("bytes", BYTES[unit[0].lower()], unit)
            return scale
    return Scale("count") if _COUNTED.intersection(said[-2:]) else UNSCALED


def _is_size(word: str) -> bool:
    return word.startswith(("perc", "pct")) or (word in SIZES and (len(word) > 2 or word[1:] == "b"))


def lower_is_worse(name: str) -> bool:
    """True of what is free, but not of "total - free", nor of a service called "free-tier-api"."""
    name = _LABELS.sub("", name[:1000])
    if re.fullmatch(r"[a-z\d]+(-[a-z\d]+)+", name) and not _RESOURCE.search(name):
        return False
    said = [*words(_SUBTRACTED.split(name)[0]), name.lower()]
    return any(
        re.fullmatch(
            r"(kb|mb)?(mem|swp|swap|fs|i)?(free|freeable|avail|available|remaining|headroom|verfügbare?r?)",
            word,
        )
        for word in said
    )


def printable(name: str) -> str:
    """The name with its control characters spelled out, and of a length fit to show."""
    name = name[:_LONGEST_NAME]
    if name.isprintable():
        return name
    controls = {char for char in name if unicodedata.category(char) in ("Cc", "Cf", "Cs")} - set(_JOINERS)
    return "".join(ascii(char)[1:-1] if char in controls else char for char in " ".join(name.split()))


def is_resource(name: str) -> bool:
    """Whether the name speaks of something that a service can run out of."""
    return bool(_EXHAUSTIBLE.search(" ".join(words(name))))


def is_generic(name: str) -> bool:
    """Whether the name is at most that of a statistic, such as "avg" or "reading", or of a unit."""
    return is_anonymous(name) or set(words(name) or [name]) <= _GENERIC | _UNIT_WORDS


def is_anonymous(name: str) -> bool:
    """Whether the name says nothing of what was measured."""
    return bool(re.fullmatch(_ANONYMOUS, without_unit(name).lower()))
