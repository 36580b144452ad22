"""The checkpoint model solved as the paper does: every time becomes phase-type, and the whole a Markov chain.

While a life runs, the generator is the Kronecker sum of three clocks: aging, the trigger, and the ring
of work and checkpoint phases. The first two only move forwards. So the mean time in each state follows
pair by pair of their phases, each pair being one bidiagonal system on the ring. No matrix is formed.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_banded

from estimators.arrays import FloatArray
from estimators.distributions import Constant, Lognormal
from estimators.errors import ModelError
from estimators.lifetime import Lifetime, Stretched
from estimators.phase_fit import approximate
from estimators.phase_type import PhaseType
from policies.checkpoint.model import Checkpointed, CheckpointPlan, Solver
from policies.search import lowest_point


class Expansion(Solver):
    def __init__(self, service: Checkpointed, phases: int = 100, failure_phases: int = 10) -> None:
        if service.checkpoint.mean() == 0:
            raise ModelError('A checkpoint of no length has no phases. Use method = "exact".')
        self._aging = _expand(service.failure, failure_phases)
        self._work, self._save = _expand(service.interval, phases), _expand(service.checkpoint, phases)
        spread = service.trigger_cv
        self._trigger = _expand(Lognormal.from_mean_and_cv(1, spread) if spread else Constant(1), phases)
        # Of `load` and `restart` only the means matter, and EM keeps a mean exactly.
        recovery = _expand(service.recovery, phases) if service.recovery.mean() else service.recovery
        self.service = replace(service, recovery=recovery)
        # Work and checkpoints; checkpoints that a restart waits for; restart, two loads and recovery.
        self.states = 2 * phases * failure_phases * phases + phases * failure_phases + 4 * phases

    def figures(self, triggers: FloatArray) -> tuple[FloatArray, FloatArray]:
        working, saving, failed = np.array([self._life(float(mean)) for mean in triggers]).T
        return self.service.availability(working, saving, failed), failed

    def best(self) -> CheckpointPlan:
        def unavailability(means: FloatArray) -> FloatArray:
            return 1 - self.figures(means)[0]

        first, last = self._aging.quantile([1e-6, 1 - 1e-6])
        grid = np.union1d(np.geomspace(first, last, 20), self._aging.quantile(np.linspace(0.02, 0.98, 30)))
        best, never = self.plan_at(lowest_point(unavailability, grid, zooms=2)), self.plan_at(None)
        return best if best.availability > never.availability + 1e-8 else never

    def _life(self, mean: float) -> tuple[float, float, float]:
        """One life's mean times at work and in checkpoints, and its chance of ending in a failure."""
        if mean == 0:
            return 0.0, 0.0, 0.0
        aging, size = self._aging.rates, len(self._work.rates)
        errors = self.service.checkpoint_error_rate
        starts, trigger = self._trigger.initial, self._trigger.rates / mean
        if math.isinf(mean):
            starts, trigger = np.ones(1), np.zeros(1)
        # times[a + 1, t + 1] belongs to aging phase a and trigger phase t; row and column 0 stay empty.
        times = np.zeros((len(aging) + 1, len(trigger) + 1, 2 * size))
        for diagonal in range(len(aging) + len(trigger) - 1):
            a = np.arange(max(diagonal - len(trigger) + 1, 0), min(diagonal + 1, len(aging)))
            t = diagonal - a
            inflow = times[a, t + 1] * aging[a - 1, None] + times[a + 1, t] * trigger[t - 1, None]
            inflow[:, :size] += np.outer(self._aging.initial[a] * starts[t], self._work.initial)
            times[a + 1, t + 1] = self._ring(inflow, aging[a] + trigger[t])

        waiting = np.zeros((len(aging) + 1, size))
        for phase, rate in enumerate(aging):
            inflow = times[phase + 1, -1, size:] * trigger[-1] + waiting[phase] * aging[phase - 1]
            waiting[phase + 1] = _chains(self._save, inflow[None], np.array([rate + errors]))[0][0]
        saving = float(times[..., size:].sum() + waiting.sum())
        aged = float(aging[-1] * (times[-1].sum() + waiting[-1].sum()))
        return float(times[..., :size].sum()), saving, min(aged + errors * saving, 1.0)

    def _ring(self, inflow: FloatArray, leaving: FloatArray) -> FloatArray:
        """Each row's mean times in the work and checkpoint phases, which are all left at its rate too."""
        into_work, into_save = np.split(inflow, 2, axis=1)
        work, fresh_work = _chains(self._work, into_work, leaving)
        save, fresh_save = _chains(self._save, into_save, leaving + self.service.checkpoint_error_rate)
        work_ends, fresh_work_ends = self._work.rates[-1] * np.array([work[:, -1:], fresh_work[:, -1:]])
        save_ends, fresh_save_ends = self._save.rates[-1] * np.array([save[:, -1:], fresh_save[:, -1:]])
        saves = (work_ends + save_ends * fresh_work_ends) / (1 - fresh_save_ends * fresh_work_ends)
        resumes = save_ends + saves * fresh_save_ends
        return np.hstack([work + resumes * fresh_work, save + saves * fresh_save])


def _chains(chain: PhaseType, inflow: FloatArray, leaving: FloatArray) -> tuple[FloatArray, FloatArray]:
    """x with x (leaving I - T) = each row of `inflow`, and the same for one fresh start of `chain`."""
    onward = np.tile(np.append(-chain.rates[:-1], 0), len(leaving))
    bands = np.array([(chain.rates + leaving[:, None]).ravel(), onward])
    sources = np.column_stack([inflow.ravel(), np.tile(chain.initial, len(leaving))])
    times, fresh = solve_banded((1, 0), bands, sources, check_finite=False).T.reshape(2, *inflow.shape)
    return times, fresh


def _expand(life: Lifetime, phases: int) -> PhaseType:
    """Times that differ only in scale share one fit."""
    factor = 1.0
    if isinstance(life, Stretched) and not life.delay:
        fitted, factor = _expand(life.life, phases), life.factor
    elif isinstance(life, Lognormal):
        fitted, factor = _approximate(Lognormal(0.0, life.sigma), phases), math.exp(life.mu)
    else:
        fitted = _approximate(life, phases)
    return PhaseType(fitted.initial, fitted.rates / factor)


_approximate = lru_cache(maxsize=32)(approximate)
