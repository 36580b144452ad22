"""Whether the stated risk holds when the advice rests on five or ten crashes."""

import numpy as np
from scipy import stats

from estimators.hazard import fit_hazard
from estimators.lives import Lives
from policies.risk import restart_at_risk

RECORDS, RISK = 1000, 0.05
AGES = (0.0, 0.2, 0.5)
"""The present ages, as the share of lives that have crashed by then."""
TRUTHS = {
    "No aging": stats.expon(),
    "Weibull, shape 1.5": stats.weibull_min(1.5),
    "Weibull, shape 2": stats.weibull_min(2),
    "Weibull, shape 3": stats.weibull_min(3),
    "Weibull, shape 8": stats.weibull_min(8),
    "Gamma, shape 4": stats.gamma(4),
    "Lognormal, sigma 0.3": stats.lognorm(0.3),
}


def trial(truth, count):
    records = truth.rvs((RECORDS, count), np.random.default_rng(count))
    advised = [life for record in records if (life := fit_hazard(Lives.of(record)).cautious)]
    ages = truth.ppf(AGES)
    ends = ages + np.array([[restart_at_risk(life, RISK, age) for age in ages] for life in advised])
    late = (1 - truth.sf(ends) / truth.sf(ages)).mean(axis=0)
    used = np.median(ends[:, 0]) / truth.ppf(RISK)
    return f"{len(advised) / RECORDS:9.0%}{''.join(f'{share:7.1%}' for share in late)}{used:6.0%}"


def main():
    print(f"Of {RECORDS} seeded records: the share that is advised a restart, and then the true chance")
    print("of a crash before it, at a stated 5%, for a fresh life and for lives that have outlasted")
    print("20% and 50% of all. Used is the median fresh advice over that of the true distribution.")
    print(f"{'':22}{'5 crashes':>36}{'10 crashes':>36}")
    print(f"{'':22}" + f"{'advised':>9}{'fresh':>7}{'20%':>7}{'50%':>7}{'used':>6}" * 2)
    for name, truth in TRUTHS.items():
        print(f"{name:22}{trial(truth, 5)}{trial(truth, 10)}", flush=True)


if __name__ == "__main__":
    main()
