"""The service that both methods solve, and what they make of one life."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.arrays import FloatArray
from estimators.errors import ModelError
from estimators.lifetime import Lifetime


@dataclass(frozen=True, kw_only=True)
class Checkpointed:
    """A service that is available for `interval`, then pauses to save a `checkpoint`, and so on.

    It goes on aging during the pause, but a restart that falls due lets the checkpoint finish.
    Any failure leads to `load` and then `recovery`, which an error sends back to `load`.
    """

    failure: Lifetime
    interval: Lifetime
    checkpoint: Lifetime
    load: Lifetime
    recovery: Lifetime
    restart: Lifetime
    trigger_cv: float = 0.0
    """The trigger is lognormal, with this coefficient of variation."""
    checkpoint_error_rate: float = 0.0
    recovery_error_rate: float = 0.0

    @cached_property
    def repair_mean(self) -> float:
        """One attempt's mean length over its chance of success."""
        rate = self.recovery_error_rate
        success = float(self.recovery.laplace(rate))
        if success < 1e-9:
            raise ModelError(
                "recovery_error_mean is so short that a recovery never ends. "
                "It is the mean time to an error, not a rate."
            )
        return (self.load.mean() + float(self.recovery.discounted_mean(rate))) / success

    def availability(self, working: FloatArray, saving: FloatArray, failed: FloatArray) -> FloatArray:
        """From a life's mean times at work and in checkpoints, and its chance of ending in a failure."""
        cycle = working + saving + failed * self.repair_mean + (1 - failed) * self.restart.mean()
        return np.divide(working, cycle, out=np.zeros_like(cycle), where=cycle > 0)


@dataclass(frozen=True)
class CheckpointPlan:
    restart_after: float | None
    """The trigger's mean. None means never."""
    availability: float
    crash_probability: float


class Solver(ABC):
    """A method of solving the model."""

    states = 0
    """The size of its Markov chain, if it has one."""

    @abstractmethod
    def figures(self, triggers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The availability, and the chance that a life ends in a failure, for each mean trigger."""

    @abstractmethod
    def best(self) -> CheckpointPlan:
        """The trigger with the highest availability."""

    def plan_at(self, restart_after: float | None) -> CheckpointPlan:
        availability, failed = self.figures(np.array([math.inf if restart_after is None else restart_after]))
        return CheckpointPlan(restart_after, float(availability[0]), float(failed[0]))
