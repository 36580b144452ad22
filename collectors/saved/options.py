"""What a user can say about a file when its content does not."""

from dataclasses import dataclass
from datetime import tzinfo


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the flag of the same name. Left out, it is worked out from the file."""

    columns: tuple[str, ...] = ()
    time_column: str | None = None
    time_unit: str | None = None
    """Of elapsed times written without one."""
    sample_every: float | None = None
    """Seconds between rows, for a file without times."""
    day_first: bool | None = None
    time_zone: tzinfo | None = None
    """Of times written without an offset. None is this machine's zone."""
    decimal: str | None = None
    unit: str | None = None
    """Of numbers written without one."""
    encoding: str | None = None


AS_FOUND = ReadOptions()
