"""Observed lives: how long each lasted, and whether it ended in a failure or was cut short."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import FloatArray, floats
from estimators.distributions import Parametric
from estimators.errors import ModelError


@dataclass(frozen=True, eq=False)
class Lives:
    """A right-censored sample. `of` checks it."""

    durations: FloatArray
    failed: NDArray[np.bool_]

    @classmethod
    def of(cls, durations: ArrayLike, failed: ArrayLike | None = None) -> Self:
        """Without `failed`, every life ended in a failure."""
        lengths = floats(durations).ravel()
        ends = np.ones(lengths.shape, dtype=bool) if failed is None else np.asarray(failed, dtype=bool)
        if ends.shape != lengths.shape:
            raise ModelError(f"There are {lengths.size} durations but {ends.size} values of failed.")
        if not lengths.size:
            raise ModelError("There are no lives. Give at least one duration.")
        if not (lengths.min() > 0 and lengths.max() < np.inf):
            first = int(np.argmin((lengths > 0) & (lengths < np.inf)))
            raise ModelError(
                f"Life {first + 1} has a duration of {lengths[first]:g}. A duration must be finite and "
                "above zero: correct that life or leave it out."
            )
        return cls(lengths, ends)

    def __len__(self) -> int:
        return len(self.durations)

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(self.failed))

    @property
    def all_fail_at_one_age(self) -> bool:
        """No life outlasts the first failure, so the likeliest spread is none."""
        return bool(self.durations[self.failed].min() >= self.durations.max() * (1 - 1e-9))

    def require_failure(self) -> None:
        if not self.failed.any():
            raise ModelError(
                f"All {len(self)} lives are censored: with no crash there is no lifetime to fit, "
                "and age gives no reason to restart."
            )

    def require_spread(self) -> None:
        """Refuse a sample whose likelihood has no maximum under a distribution with a free shape."""
        self.require_failure()
        if self.all_fail_at_one_age:
            age = f"{self.durations.max():g}"
            if self.failures == 1:
                raise ModelError(
                    f"There is only one crash, at {age}, and no longer life: too few to fit a shape. "
                    "Add more lives, or fit an exponential."
                )
            raise ModelError(
                f"All {self.failures} crashes came at the identical age of {age}, so there is no spread "
                "to fit. Treat the lifetime as that constant, or if a timer ended these lives, "
                "mark them as censored."
            )

    def log_likelihood(self, law: Parametric) -> float:
        """The sum of log f over the failures and of log S over the rest."""
        crashed, censored = self.durations[self.failed], self.durations[~self.failed]
        return float(law.log_density(crashed).sum() + law.log_survival(censored).sum())
