"""A distribution fitted to a file of lives, and what those lives say about restarting."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from advisor.analysis.lifetime.evidence import AGES_BY, crashes, evidence
from advisor.analysis.lifetime.outages import stakes_of
from advisor.cli.fits.finding import Finding, inline_table, judged
from advisor.cli.fits.sources import LivesSample
from advisor.core.settings import Settings
from advisor.core.wording import DAY, number
from advisor.output.page.report import Axis, Chart, Mark, Table, Trace
from estimators.choice import MANY_CRASHES, Candidate, fit_distribution, parameters_of, rank_distributions
from estimators.clocks import lives_clock
from estimators.distributions import Constant, Weibull
from estimators.hazard import FEWEST_CRASHES, HazardFit, fit_hazard
from estimators.kaplan_meier import KaplanMeier
from estimators.lifetime import Lifetime
from estimators.phase_fit import approximate
from estimators.phase_type import PhaseType
from estimators.weibull import WeibullForecast
from policies.age_rules import by_cost, by_risk
from policies.renewal import long_run


@dataclass(frozen=True)
class _Fit:
    kind: str
    fitted: Lifetime | None
    figures: dict[str, Any]
    sentences: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()


def fit_lives(kind: str, sample: LivesSample, phases: int | None, settings: Settings) -> Finding:
    """The advice comes first, then the fit of this `kind`."""
    lives, found = sample.lives, fit_hazard(sample.lives)
    if kind == "auto":
        fit = _best(sample)
    elif kind == "kaplan-meier":
        fit = _kaplan_meier(sample)
    else:
        fit = _described(fit_distribution(kind, lives, phases), sample)
    advice, policies, never = _advice(sample, found, fit, settings)
    if favoured := lives_clock(lives, sample.totals):
        advice.append(f"Of the clocks recorded, its crashes follow the {AGES_BY[favoured]} most closely.")
    figures = {"lives": len(lives), "crashes": lives.failures} | fit.figures
    figures |= {
        "verdict": found.verdict,
        "reason": " ".join(advice),
        "aging_p_value": found.p_value,
        "advised_from": found.kind if found.cautious else None,
        "favoured_clock": favoured,
        "policies": policies,
        "never": never,
    }
    counted = f"{len(lives):,} {'life' if len(lives) == 1 else 'lives'}, {crashes(lives.failures)}."
    restarts = {policy: plan["restart_after"] for policy, plan in policies.items()}
    return Finding(
        sample.name,
        fit.kind,
        figures,
        [counted, *_alike(sample), *fit.sentences],
        fit.settings,
        fit.tables,
        lambda: _charts(sample, fit.fitted, restarts),
        answer=advice,
    )


def _advice(
    sample: LivesSample, found: HazardFit, fit: _Fit, settings: Settings
) -> tuple[list[str], dict[str, dict[str, float | None]], dict[str, float | None] | None]:
    """The sentences, each policy's figures, and those of never restarting."""
    if (life := found.cautious) is None:
        return [evidence(found)], {policy: {"restart_after": None} for policy in ("risk", "interval")}, None
    stakes = stakes_of(sample.downtimes, settings)
    weighed = fit.fitted if isinstance(fit.fitted, KaplanMeier) else life
    plans = {"risk": by_risk(life, stakes), "interval": by_cost(weighed, stakes)}

    def figures(lifetime: Lifetime, age: float | None) -> dict[str, float | None]:
        run = long_run(lifetime, age, stakes.costs)
        return {"restart_after": age, "crash_probability": run.crash_probability, "cost_rate": run.cost_rate}

    policies = {"risk": figures(life, plans["risk"].age), "interval": figures(weighed, plans["interval"].age)}
    never = figures(weighed, None)
    advice = [
        f"Restart at age {sample.say(plan.age)} {plan.why}." if plan.age else plan.why
        for plan in plans.values()
    ]
    if plans["interval"].age:
        length, per = (DAY, "a day") if sample.timed else (1, "per unit of time")
        ours, theirs = (number(length * (each["cost_rate"] or 0)) for each in (policies["interval"], never))
        advice.append(f"That costs {ours} {per}, against {theirs} with no restarts.")
    advice.append(evidence(found))
    if any(plan.age for plan in plans.values()):
        advice.append(_basis(found))
    return advice, policies, never


def _basis(found: HazardFit) -> str:
    if found.kind in ("weibull", "constant"):
        return (
            "With so few lives the fit is uncertain, so these ages are earlier than the fit alone gives."
            if found.crashes < MANY_CRASHES
            else "The ages go by a Weibull, and allow for the uncertainty of its fit."
        )
    return f"These lives are not Weibull, so the ages go by the {found.kind} fit."


def _alike(sample: LivesSample) -> list[str]:
    if sample.lives.failures < 2 or not sample.lives.all_fail_at_one_age:
        return []
    age = sample.say(float(sample.lives.durations.max()))
    return [f"All crashes came at the identical age of {age}. If a timer ended them, mark them as censored."]


def fit_density(written: str, life: Lifetime, phases: int | None) -> Finding:
    """The phase-type form of a given distribution."""
    fitted = approximate(life, phases)
    ages = life.quantile((np.arange(1000) + 0.5) / 1000)
    distance = float(np.abs(fitted.survival(ages) - life.survival(ages)).max())
    parameters = _parameters(fitted)
    figures = {**parameters, "phases": len(fitted.rates), "ks_distance": distance}
    figures["log_likelihood"] = float(fitted.log_density(ages).mean())
    sentence = (
        f"With {len(fitted.rates)} phases, the survival is nowhere further off than {number(distance, 2)}."
    )
    traces = [
        Trace("Given", ages, life.survival(ages)),
        Trace("Fitted", ages, fitted.survival(ages), "dashed"),
    ]
    chart = Chart("Survival", Axis("Age"), Axis("Still running", "ratio"), traces)
    settings = [f"failure = {inline_table(kind='phase-type', **parameters)}"]
    return Finding(written, "phase-type", figures, [sentence], settings, charts=lambda: [chart])


def _best(sample: LivesSample) -> _Fit:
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
    return _Fit(
        fit.kind, fit.fitted, fit.figures | {"candidates": rows}, fit.sentences, fit.settings, (table,)
    )


def _kaplan_meier(sample: LivesSample) -> _Fit:
    fitted = KaplanMeier(sample.lives)
    median = float(fitted.quantile(0.5)) if fitted.survived[-1] <= 0.5 else None
    said = (
        f"Half crash by age {sample.say(median)}."
        if median
        else "More than half outlast the longest life seen."
    )
    figures = {
        "ages": fitted.ages,
        "survival": fitted.survived,
        "median": median,
        "log_likelihood": fitted.log_likelihood,
    }
    return _Fit("kaplan-meier", fitted, figures, (said,))


def _described(candidate: Candidate, sample: LivesSample) -> _Fit:
    fitted, goodness = candidate.fitted, candidate.judge()
    parameters = _parameters(fitted)
    figures: dict[str, Any] = parameters | {
        "mean": fitted.mean(),
        "log_likelihood": candidate.log_likelihood,
        **asdict(goodness),
    }
    if isinstance(fitted, PhaseType):
        figures["phases"] = len(fitted.rates)
        shown = {"phases": str(len(fitted.rates))}
    else:
        shown = {key: sample.say(x) if key == "scale" else number(x, 4) for key, x in parameters.items()}
    if isinstance(fitted, Weibull):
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
    return _Fit(candidate.kind, fitted, figures, sentences, (setting,))


def _parameters(fitted: Lifetime) -> dict[str, Any]:
    if isinstance(fitted, PhaseType):
        return {"initial": fitted.initial.tolist(), "rates": fitted.rates.tolist()}
    return parameters_of(fitted)


def _charts(sample: LivesSample, fitted: Lifetime | None, restarts: dict[str, float | None]) -> list[Chart]:
    if fitted is None:
        return []
    seen = KaplanMeier(sample.lives)
    ages = np.linspace(0, 1.05 * seen.longest, 300)[1:]
    steps = np.concatenate([[0], seen.ages, [seen.longest]])
    traces = [Trace("Seen", steps, seen.survival(steps), "steps")]
    age = Axis("Age", "seconds" if sample.timed else "")
    marks = [Mark(f"Restart by {policy}", at) for policy, at in restarts.items() if at]
    hazard = []
    if not isinstance(fitted, KaplanMeier | Constant):
        traces.append(Trace("Fitted", ages, fitted.survival(ages)))
        hazard = [
            Chart(
                "Hazard",
                age,
                Axis("Crashes per unit of time", low=0),
                [Trace("Fitted", ages, fitted.hazard(ages))],
            )
        ]
    return [Chart("Survival", age, Axis("Still running", "ratio"), traces, marks=marks), *hazard]
