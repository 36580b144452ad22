"""The usual rules. Each says, at every chance in a life, whether it would restart."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from advisor.cli.backtest.record import Run
from advisor.core.settings import Settings
from advisor.core.wording import amount, span

_LINE_LOOKS_AHEAD = 2
"""In chances: the line restarts when it reaches the limit before the next chance but one."""
_FEWEST_FOR_A_LINE = 10


@dataclass(frozen=True)
class Rivals:
    every: float
    """The age at which cron restarts."""
    level: float
    """The reading at which the threshold does."""
    interval: float

    def described(self, unit: str) -> dict[str, str]:
        return {
            "cron": f"every {span(self.every)}",
            "threshold": f"at {amount(self.level, unit)}",
            "straight line": f"{span(_LINE_LOOKS_AHEAD * self.interval)} ahead",
        }

    def due(self, run: Run, chances: NDArray[np.intp], settings: Settings) -> dict[str, NDArray[np.bool_]]:
        ages, levels = run.trace.times - run.start, settings.sign * run.trace.values
        return {
            "cron": ages[chances] + run.trace.spacing >= self.every,
            "threshold": levels[chances] >= settings.sign * self.level,
            "straight line": self._line_is_due(run, settings)[chances],
        }

    def _line_is_due(self, run: Run, settings: Settings) -> NDArray[np.bool_]:
        """After each sample, by least squares over the life so far."""
        x = run.trace.times - run.trace.times[0]
        y = settings.sign * run.trace.values - (settings.ceiling or 0.0)
        count = np.arange(1, x.size + 1)
        mean_x, mean_y, mean_xx, mean_xy = np.cumsum([x, y, x * x, x * y], axis=1) / count
        slope = (mean_xy - mean_x * mean_y) / np.maximum(mean_xx - mean_x**2, 1e-12)
        ahead = mean_y + slope * (x + _LINE_LOOKS_AHEAD * self.interval - mean_x)
        due: NDArray[np.bool_] = (ahead >= 0) & (slope > 0) & (count >= _FEWEST_FOR_A_LINE)
        return due
