"""Draws docs/advice.png from a simulated machine: python -m tests.support.advice_figure."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from advisor.analysis.history import History
from advisor.analysis.trend.assess import assess
from advisor.core.settings import Settings
from estimators.growth.fit import fit_growth
from estimators.growth.trace import clean
from tests.support.shapes import DAY, HOUR, MINUTE, START, clock

LIMIT, RESTARTED, NOW = 2000, 8 * DAY, 13 * DAY


def main():
    random, ages = np.random.default_rng(4), clock(NOW, 10 * MINUTE)
    leaked = random.gamma(0.3, 3, ages.size).cumsum()
    leaked -= (ages >= RESTARTED) * leaked[ages < RESTARTED][-1]
    spikes = (random.random(ages.size) < 0.012) * 110 * random.pareto(2.5, ages.size).clip(0, 4)
    values = 400 + leaked + 70 * np.sin(np.pi * ages / DAY) ** 2 + spikes + random.normal(0, 8, ages.size)
    history = History(START + ages, values, restarts=[START + RESTARTED])
    found = assess(history, Settings(limit=LIMIT, interval=HOUR))
    advice, band = found.advice, found.band()
    growth = fit_growth(clean(ages, values).between(RESTARTED)).growth
    blocks = [growth.blocks.time_at(centre) / DAY for centre in growth.blocks.centres]

    figure, axes = plt.subplots(figsize=(10, 4.2), layout="constrained")
    axes.plot(ages / DAY, values, color="0.6", linewidth=0.6, label="Samples")
    axes.plot(blocks, growth.blocks.levels, ".", color="C0", label="Blocks of the present life")
    axes.plot(blocks, growth.path[:-1], color="C0", label="Fitted level")
    ahead = (band.times - START) / DAY
    axes.fill_between(ahead, band.low, band.high, color="C1", alpha=0.25, label="Highest reading, 90% band")
    axes.plot(ahead, band.median, color="C1")
    fresh = found.timing.fresh
    for level, name, style in (
        (LIMIT, "Limit", "-"),
        (advice.restart_level, "Restart level: what lies above is kept for peaks", "--"),
        (fresh + (LIMIT - fresh) / 5, "No restart below this level", ":"),
    ):
        axes.axhline(level, color="k", linestyle=style, linewidth=0.8)
        axes.annotate(name, (0, level), (4, 3), textcoords="offset points", fontsize=9)
    axes.axvline((NOW + advice.restart_in_seconds) / DAY, color="C3", label="Advised restart")
    axes.set(xlabel="Day", ylabel="Memory (MiB)", xlim=(0, ahead[-1]), ylim=(250, 1.1 * LIMIT))
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    figure.savefig(Path(__file__).parents[2] / "docs" / "advice.png", dpi=90)


if __name__ == "__main__":
    main()
