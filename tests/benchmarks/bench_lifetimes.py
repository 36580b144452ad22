"""The Weibull and phase-type fits beside their peers, and the checkpoint model at the paper's size."""

import math
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np

from estimators.distributions import Weibull
from estimators.lives import Lives
from estimators.phase_fit import fit_phase_type
from estimators.weibull import WeibullForecast, fit_weibull

PAPER = """
model = "checkpoint"
failure = { kind = "weibull", mean = 10, cv = 0.5 }
checkpoint_interval = { kind = "lognormal", mean = 1, cv = 0.2 }
checkpoint = { kind = "lognormal", mean = 0.05, cv = 0.2 }
load = { kind = "lognormal", mean = 0.5, cv = 0.2 }
recovery = { kind = "lognormal", mean = 0.5, cv = 0.2 }
restart = { kind = "lognormal", mean = 0.5, cv = 0.2 }
trigger_cv = 0.1
checkpoint_error_mean = 1.5
recovery_error_mean = 16.67
"""
# A process's peak memory starts at its parent's, so the child reads its own from /proc.
PLAN = """
import atexit, pathlib, time
from advisor.cli.main import main
status = pathlib.Path("/proc/self/status")
peak = lambda: int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
atexit.register(lambda: print(f"  {time.process_time():.1f} s and {peak():.0f} MB, start-up included"))
main()
"""


def timed(work, *arguments, repeats=1):
    """The least CPU time of some runs, and the last result."""
    least = math.inf
    for _ in range(repeats):
        start = time.process_time()
        result = work(*arguments)
        least = min(least, time.process_time() - start)
    return least, result


def ours(durations, failed):
    return fit_weibull(Lives.of(durations, failed))


def ours_with_intervals(durations, failed):
    spread = WeibullForecast(Lives.of(durations, failed))
    return ours(durations, failed), spread.shape_interval(), spread.scale_interval()


def by_lifelines(durations, failed):
    from lifelines import WeibullFitter

    fit = WeibullFitter().fit(durations, failed)
    return Weibull(fit.rho_, fit.lambda_)


def by_reliability(durations, failed):
    from reliability.Fitters import Fit_Weibull_2P

    fit = Fit_Weibull_2P(
        durations[failed], durations[~failed], show_probability_plot=False, print_results=False
    )
    return Weibull(fit.beta, fit.alpha)


def by_scipy(durations, failed):
    from scipy import stats

    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(durations, ~failed), floc=0)
    return Weibull(shape, scale)


def weibull(count):
    random = np.random.default_rng(1)
    ends, stops = 100 * random.weibull(2, count), random.uniform(50, 300, count)
    sample = np.minimum(ends, stops), ends <= stops
    lives, (seconds, fitted) = Lives.of(*sample), timed(ours, *sample, repeats=20)
    full, _ = timed(ours_with_intervals, *sample, repeats=20)
    print(f"Weibull, {count:,} lives: {seconds * 1e3:.2f} ms, or {full * 1e3:.2f} ms with intervals")
    for peer in (by_lifelines, by_reliability, by_scipy):
        theirs, found = timed(peer, *sample, repeats=5 if count < 1000 else 2)
        gain = lives.log_likelihood(fitted) - lives.log_likelihood(found)
        print(
            f"  {peer.__name__[3:]:12}{theirs * 1e3:8.0f} ms: {theirs / seconds:.0f}x, "
            f"or {theirs / full:.0f}x; our log-likelihood is {gain:+.1e}"
        )


def phase_type(name, durations):
    import phasedist

    lives = Lives.of(durations)
    seconds, fitted = timed(fit_phase_type, lives, 10, repeats=3)
    print(f"Phase-type, 10 phases, 200 {name} lives: {seconds:.2f} s")
    for form in ("gencoxian", "general"):
        theirs, fit = timed(lambda form: phasedist.fit(durations, 10, form, seed=1, itermax=300), form)
        gain = lives.log_likelihood(fitted) - fit.getloglik()
        print(
            f"  phasedist {form:10}{theirs:5.1f} s for at most 300 steps: {theirs / seconds:.1f}x; "
            f"our log-likelihood is {gain:+.2f}"
        )


def checkpoint(method):
    print(f"The paper's checkpoint optimum, {method}:", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "paper.toml").write_text(f'{PAPER}method = "{method}"\n')
        subprocess.run([sys.executable, "-c", PLAN, "plan", "paper.toml"], cwd=folder, check=True)


def main():
    warnings.simplefilter("ignore")
    weibull(50)
    weibull(100_000)
    random = np.random.default_rng(1)
    phase_type("Weibull", random.weibull(2, 200))
    phase_type("lognormal", random.lognormal(0, 0.6, 200))
    checkpoint("exact")
    checkpoint("phase-type")


if __name__ == "__main__":
    main()
