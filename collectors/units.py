"""Sizes and durations as people write them, turned into bytes and seconds."""

import math
import re

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*([a-z]*)")
_SECONDS = {
    name: seconds
    for names, seconds in {
        "ms": 0.001,
        "s sec secs second seconds": 1.0,
        "m min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86_400.0,
        "w week weeks": 604_800.0,
        "y year years": 365 * 86_400.0,
    }.items()
    for name in names.split()
}
BYTES = {"b": 1.0, "byte": 1.0, "bytes": 1.0} | {
    prefix + suffix: float(base**power)
    for power, prefix in enumerate("kmgtp", start=1)
    for suffix, base in (("b", 1000), ("ib", 1024), ("i", 1024), ("", 1024))
}
"""Bytes in each lower-case unit. A bare letter is binary, as in systemd and the JVM."""


def parse_size(text: str) -> float:
    """Bytes in "2GiB", "1.5 GB" or "512M". A plain number stays as it is."""
    match = _QUANTITY.fullmatch(text.strip().lower())
    size = float(match[1]) * BYTES.get(match[2] or "b", math.nan) if match else math.nan
    if not math.isfinite(size):
        raise ValueError(f'"{text}" is not a size. Write it as "2GiB" or "2GB".')
    return size


def parse_duration(text: str) -> float:
    """Seconds in "15s", "2 days" or "1h30m". A plain number is seconds."""
    spelled = text.strip().lower()
    parts = _QUANTITY.findall(spelled)
    bare = "s" if len(parts) == 1 else ""
    seconds = sum(float(number) * _SECONDS.get(unit or bare, math.nan) for number, unit in parts)
    if not parts or _QUANTITY.sub("", spelled).strip() or "-" in spelled or not math.isfinite(seconds):
        raise ValueError(f'"{text}" is not a duration. Write it as "15s", "5m", "12h" or "7d".')
    return float(seconds)
