"""The advice for one series of a fleet. Free of NumPy, so that the resident process can hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

from advisor.core.advice import Advice
from collectors.base import Unit

if TYPE_CHECKING:
    from advisor.output.page.report import Chart


@dataclass(frozen=True, slots=True, kw_only=True)
class Advised:
    """The seconds in `advice` count from `as_of`."""

    target: str
    index: str
    advice: Advice
    as_of: float
    samples: int
    """Raw samples and buckets together."""
    last_value: float
    labels: Mapping[str, str]
    unit: Unit = ""
    group: str = ""
    limit_source: str = ""
    lower_is_worse: bool = False
    restart_frees: bool = True
    started: float | None = None
    """When the present life began, if that is known."""
    ended: bool = False
    crashes: int = 0
    restarts: int = 0
    """With `crashes` among them, the lives that ended within the history."""
    notes: Sequence[str] = ()
    spark: bytes = b""
    """The history in a few heights from 0 to 255."""
    charts: Sequence["Chart"] = ()

    def stored(self) -> dict[str, Any]:
        """As JSON, without the charts."""
        own = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "charts"}
        return own | {"advice": vars(self.advice), "spark": self.spark.hex()}

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            **{**stored, "advice": Advice(**stored["advice"]), "spark": bytes.fromhex(stored["spark"])}
        )
