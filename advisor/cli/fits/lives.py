"""A law fitted to a file of lives, and what those lives say about restarting."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from advisor.analysis.lifetime import plans
from advisor.analysis.lifetime.outages import outages_of
from advisor.analysis.lifetime.reasons import crashes, evidence
from advisor.analysis.lifetime.terms import LivesQuestion
from advisor.cli.fits.finding import Finding, inline_table, judged
from advisor.core.wording import number, span
from advisor.output.page.report import Axis, Chart, Mark, Table, Trace
from estimators.choice import Candidate, fit_distribution, rank_distributions
from estimators.kaplan_meier import KaplanMeier
from estimators.laws import Constant, Weibull
from estimators.lifetime import Lifetime
from estimators.lives import Lives
from estimators.phase_fit import approximate
from estimators.phase_type import PhaseType
from estimators.wear import FEWEST_CRASHES, Wear, find_wear
from estimators.weibull import WeibullForecast


@dataclass(frozen=True)
class Sample:
    name: str
    lives: Lives
    timed: bool
    """Whether the durations are seconds, rather than of a unit that the file does not name."""

    def say(self, age: float) -> str:
        return span(age) if self.timed else number(age, 4)


@dataclass(frozen=True)
class _Fit:
    kind: str
    law: Lifetime | None
    figures: dict[str, Any]
    sentences: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()


def fit_lives(kind: str, sample: Sample, phases: int | None, question: LivesQuestion) -> Finding:
    lives, wear = sample.lives, find_wear(sample.lives)
    if kind == "auto":
        fit = _best(sample)
    elif kind == "kaplan-meier":
        fit = _kaplan_meier(sample)
    else:
        fit = _described(fit_distribution(kind, lives, phases), sample)

    advice, ages = [evidence(wear)], dict[str, float | None](risk=None, interval=None)
    if life := wear.forecast:
        outages = outages_of((), question)
        weighed = fit.law if isinstance(fit.law, KaplanMeier) else life
        chosen = {
            "risk": plans.by_risk(life, question.risk, outages),
            "interval": plans.by_cost(weighed, outages),
        }
        for policy, plan in chosen.items():
            ages[policy] = plan.age
            advice.append(f"Restart at age {sample.say(plan.age)} {plan.why}." if plan.age else plan.why)
        if any(ages.values()):
            advice.append(_basis(wear))
    figures = {"lives": len(lives), "crashes": lives.failures} | fit.figures
    figures |= {
        "verdict": wear.verdict,
        "reason": " ".join(advice),
        "aging_p_value": wear.p_value,
        "advised_from": wear.kind,
        "policies": {policy: {"restart_after": age} for policy, age in ages.items()},
    }
    counted = f"{len(lives):,} {'life' if len(lives) == 1 else 'lives'}, {crashes(lives.failures)}."
    sentences = [counted, *_alike(sample), *fit.sentences, *advice]
    return Finding(
        sample.name,
        fit.kind,
        figures,
        sentences,
        fit.settings,
        fit.tables,
        lambda: _charts(sample, fit.law, ages),
    )


def _basis(wear: Wear) -> str:
    if wear.kind == "weibull":
        return "That goes by all the Weibulls that these lives allow, not by the best fit alone."
    return f"These lives are not Weibull, so that goes by the {wear.kind} law."


def _alike(sample: Sample) -> list[str]:
    if sample.lives.failures < 2 or not sample.lives.all_fail_at_one_age:
        return []
    age = sample.say(float(sample.lives.durations.max()))
    return [f"All crashes came at the identical age of {age}. If a timer ended them, mark them as censored."]


def fit_density(written: str, life: Lifetime, phases: int | None) -> Finding:
    """The phase-type form of a given distribution."""
    law = approximate(life, phases)
    ages = life.quantile((np.arange(1000) + 0.5) / 1000)
    distance = float(np.abs(law.survival(ages) - life.survival(ages)).max())
    parameters = _parameters(law)
    figures = {**parameters, "phases": len(law.rates), "ks_distance": distance}
    figures["log_likelihood"] = float(law.log_density(ages).mean())
    sentence = (
        f"With {len(law.rates)} phases, the survival is nowhere further off than {number(distance, 2)}."
    )
    traces = [Trace("Given", ages, life.survival(ages)), Trace("Fitted", ages, law.survival(ages), "dashed")]
    chart = Chart("Survival", Axis("Age"), Axis("Still running", "ratio"), traces)
    settings = [f"failure = {inline_table(kind='phase-type', **parameters)}"]
    return Finding(written, "phase-type", figures, [sentence], settings, charts=lambda: [chart])


def _best(sample: Sample) -> _Fit:
    lives = sample.lives
    if not lives.failures:
        return _Fit("none", None, {"log_likelihood": None})
    if lives.failures >= FEWEST_CRASHES and lives.all_fail_at_one_age:
        age = float(lives.durations.max())
        return _Fit(
            "constant", Constant(age), {"mean": age, "log_likelihood": None}, (), (f"failure = {age:g}",)
        )
    ranked = rank_distributions(lives)
    fit = _described(ranked[0], sample)
    rows = [{"distribution": c.kind, "log_likelihood": c.log_likelihood, "bic": c.bic} for c in ranked]
    cells = [(c.kind, f"{c.log_likelihood:.2f}", f"{c.bic:.2f}") for c in ranked]
    table = Table(cells, ("Distribution", "Log-likelihood", "BIC (lowest wins)"), chosen=0)
    return _Fit(fit.kind, fit.law, fit.figures | {"candidates": rows}, fit.sentences, fit.settings, (table,))


def _kaplan_meier(sample: Sample) -> _Fit:
    law = KaplanMeier(sample.lives)
    median = float(law.quantile(0.5)) if law.survived[-1] <= 0.5 else None
    said = (
        f"Half crash by age {sample.say(median)}."
        if median
        else "More than half outlast the longest life seen."
    )
    figures = {
        "ages": law.ages,
        "survival": law.survived,
        "median": median,
        "log_likelihood": law.log_likelihood,
    }
    return _Fit("kaplan-meier", law, figures, (said,))


def _described(candidate: Candidate, sample: Sample) -> _Fit:
    law, goodness = candidate.fitted, candidate.judge()
    parameters = _parameters(law)
    figures: dict[str, Any] = parameters | {
        "mean": law.mean(),
        "log_likelihood": candidate.log_likelihood,
        **asdict(goodness),
    }
    if isinstance(law, PhaseType):
        figures["phases"] = len(law.rates)
        shown = {"phases": str(len(law.rates))}
    else:
        shown = {key: sample.say(x) if key == "scale" else number(x, 4) for key, x in parameters.items()}
    if isinstance(law, Weibull):
        figures |= {"shape_interval": None, "scale_interval": None}
        if sample.lives.failures > 1:
            spread = WeibullForecast(sample.lives)
            figures |= {"shape_interval": spread.shape_interval(), "scale_interval": spread.scale_interval()}
            shown["shape"] += " (90%: {} to {})".format(*map(number, figures["shape_interval"]))
            shown["scale"] += " (90%: {} to {})".format(*map(sample.say, figures["scale_interval"]))
    listed = ", ".join(f"{key} {text}" for key, text in shown.items())
    sentences = (
        f"{listed[0].upper()}{listed[1:]}.",
        f"Mean life {sample.say(figures['mean'])}, log-likelihood {candidate.log_likelihood:.3f}.",
        judged(goodness),
    )
    setting = f"failure = {inline_table(kind=candidate.kind, **parameters)}" + "  # seconds" * sample.timed
    return _Fit(candidate.kind, law, figures, sentences, (setting,))


def _parameters(law: Lifetime) -> dict[str, Any]:
    if isinstance(law, PhaseType):
        return {"initial": law.initial.tolist(), "rates": law.rates.tolist()}
    return {key: value for key, value in vars(law).items() if isinstance(value, float)}


def _charts(sample: Sample, law: Lifetime | None, restarts: dict[str, float | None]) -> list[Chart]:
    if law is None:
        return []
    seen = KaplanMeier(sample.lives)
    ages = np.linspace(0, 1.05 * seen.longest, 300)[1:]
    steps = np.concatenate([[0], seen.ages, [seen.longest]])
    traces = [Trace("Seen", steps, seen.survival(steps), "steps")]
    age = Axis("Age", "seconds" if sample.timed else "")
    marks = [Mark(f"Restart by {policy}", at) for policy, at in restarts.items() if at]
    hazard = []
    if not isinstance(law, KaplanMeier | Constant):
        traces.append(Trace("Fitted", ages, law.survival(ages)))
        hazard = [
            Chart(
                "Hazard",
                age,
                Axis("Crashes per unit of time", low=0),
                [Trace("Fitted", ages, law.hazard(ages))],
            )
        ]
    return [Chart("Survival", age, Axis("Still running", "ratio"), traces, marks=marks), *hazard]
