"""Whether the stated risk holds when the advice rests on five or ten crashes."""

import numpy as np
from scipy import stats

from advisor.analysis.lifetime.advice import advise_from_lives
from advisor.analysis.lifetime.terms import LivesQuestion, PastLife

RECORDS = 500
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
    random, ages = np.random.default_rng(count), []
    for _ in range(RECORDS):
        past = [PastLife(float(duration), True) for duration in truth.rvs(count, random)]
        if age := advise_from_lives(past, 0, LivesQuestion(risk=0.05)).restart_age_seconds:
            ages.append(age)
    return f"{len(ages) / RECORDS:8.0%}{truth.cdf(ages).mean():7.1%}"


def main():
    print(f"Of {RECORDS} seeded records: the share that is advised a restart, and then the true chance")
    print("of a crash before it, at a stated 5%.")
    print(f"{'':22}{'5 crashes':>15}{'10 crashes':>15}")
    for name, truth in TRUTHS.items():
        print(f"{name:22}{trial(truth, 5)}{trial(truth, 10)}", flush=True)


if __name__ == "__main__":
    main()
