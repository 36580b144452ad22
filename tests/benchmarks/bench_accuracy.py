"""How right the advice is, at a stated risk of 5%, beside a least-squares line through the same samples."""

import argparse

import numpy as np
from scipy import stats

from advisor import Advice, advise
from advisor.core.wording import YEAR
from tests.support.simulated import AGING, HEALTHY
from tests.support.trials import (
    RECORDED_AGING,
    RECORDED_HARD,
    RECORDED_HEALTHY,
    figures,
    recorded_looks,
    simulated_looks,
)

MEASURES = ("found", "false alarms", "late", "time used", "covered")


def straight_line(times, values, *, limit, crash_on="peak"):
    """Aging if the slope is significant at 5% and meets the limit within a year."""
    line = stats.linregress(times[values > 0] - times[-1], values[values > 0])
    left = max(limit - line.intercept, 0) / line.slope if line.slope > 0 else np.inf
    return Advice(
        verdict="aging" if line.pvalue < 0.05 and left < YEAR else "stable",
        reason="",
        level=line.intercept,
        limit=limit,
        growth_per_second=line.slope,
        crash_earliest_seconds=left,
        crash_latest_seconds=left,
        restart_in_seconds=left,
    )


def show(name, looks, measures=MEASURES):
    shares = figures(looks)
    cells = (f"{shares[m]:13.1%}" if m in shares else " " * 13 for m in measures)
    print(f"{name:24}{len(looks):6}", *cells)


def trial(title, looks_by):
    print(f"\n{title:24}{'looks':>6}", *(f"{measure:>13}" for measure in MEASURES))
    ours = looks_by(advise)
    for name, looks in ours.items():
        show(f"  {name}", looks)
    show("advisor", [look for looks in ours.values() for look in looks])
    show(
        "straight line", [look for looks in looks_by(straight_line).values() for look in looks], MEASURES[:-1]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=100, help="services of each shape")
    parser.add_argument("--first-seed", type=int, default=1000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.each)
    trial(
        "Simulated",
        lambda method: {
            shape.__name__: [look for seed in seeds for look in simulated_looks(shape, seed, method)]
            for shape in AGING + HEALTHY
        },
    )
    trial(
        "Recorded",
        lambda method: {
            name: recorded_looks(name, method)
            for name in (*RECORDED_AGING, *RECORDED_HARD, *RECORDED_HEALTHY)
        },
    )


if __name__ == "__main__":
    main()
