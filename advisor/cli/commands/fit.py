"""`advisor fit`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from advisor.analysis.lifetime.terms import LivesQuestion
from advisor.cli.bundle import bundle
from advisor.cli.page import check_page
from advisor.cli.reading import reading_options
from advisor.cli.types import COST, DURATION, PERIOD, RISK, SIZE
from advisor.core.errors import InputError
from collectors.saved.options import ReadOptions

if TYPE_CHECKING:
    from advisor.cli.fits.finding import Finding

_KINDS = ("gamma", "shocks", "weibull", "phase-type", "lognormal", "exponential", "kaplan-meier", "auto")


@dataclass(frozen=True)
class _Terms:
    phases: int | None
    step: float | None
    limit: float | None
    warm_up: float
    risk: float
    restart_cost: float | None
    crash_cost: float | None


@click.command(short_help="Fit and judge one distribution.")
@click.argument("kind", metavar="KIND", type=click.Choice(_KINDS, case_sensitive=False))
@click.argument("files", metavar="FILE...", nargs=-1)
@bundle(
    "terms",
    _Terms,
    click.option("--phases", type=click.IntRange(1, 100), help="Of a phase-type.  [default: chosen by AIC]"),
    click.option(
        "--step", type=PERIOD, help="The time that a gamma increment is for.  [default: a sample's]"
    ),
    click.option(
        "--limit", type=SIZE, help="Where a series crashes, to tell frequent restarts from a cycle."
    ),
    click.option("--warm-up", type=DURATION, default="0s", help="How much of each life's samples to skip."),
    click.option(
        "--risk", type=RISK, default="5%", show_default=True, help="The chance of a crash to accept."
    ),
    click.option("--restart-cost", type=COST, help="A downtime, or a plain number."),
    click.option("--crash-cost", type=COST, help="In the same unit.  [default: 10 restarts]"),
)
@click.option(
    "--density", metavar="TABLE", help="Fit a phase-type to a distribution, written as in a model file."
)
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each file or series.")
@click.option("--html", metavar="FILE", help="Also write a page with the fit beside the data.")
def command(
    kind: str,
    files: Sequence[str],
    terms: _Terms,
    density: str | None,
    reading: ReadOptions,
    as_json: bool,
    html: str | None,
) -> None:
    """Fit a distribution to each file, by maximum likelihood, and say how well it fits.

    \b
    KIND for a series of samples, whose lasting growth is fitted:
      gamma, shocks, auto
    KIND for lives, with the columns duration and, optionally, failed (0 is censored):
      weibull, phase-type, lognormal, gamma, exponential, kaplan-meier, auto

    A FILE of - is standard input.
    """
    if kind != "phase-type" and (terms.phases or density):
        raise click.UsageError("--phases and --density are for phase-type only.")
    if not files and not density:
        raise click.UsageError("Name a FILE to fit, or - for standard input.")
    check_page(html, files)
    from advisor.output.terminal.output import print_json
    from advisor.output.terminal.progress import progress

    found: list[tuple[str | None, Finding]] = (
        [(None, _from_density(density, terms.phases))] if density else []
    )
    with progress("Fitting", len(files)) as show:
        for done, file in enumerate(files, start=1):
            found += [(file, finding) for finding in _from_file(kind, file, terms, reading)]
            show(done, len(files))
    if html:
        from advisor.output.page.files import write_report

        write_report(html, "Fit", [finding.section() for _, finding in found])
    if as_json:
        print_json(
            [{"file": file, "target": f.name, "distribution": f.kind, **f.figures} for file, f in found]
        )
    else:
        for _, finding in found:
            finding.print()


def _from_file(kind: str, file: str, terms: _Terms, reading: ReadOptions) -> Iterator["Finding"]:
    from advisor.cli.fits.growth import fit_series
    from advisor.cli.fits.lives import Sample, fit_lives
    from advisor.core.settings import Settings
    from collectors.saved.lifetimes import read_lifetimes, read_sample
    from collectors.saved.text import name_of
    from estimators.lives import Lives

    read = (read_sample if kind in ("gamma", "shocks", "auto") else read_lifetimes)(file, reading)
    try:
        if isinstance(read, list):
            for series in read:
                asked = Settings(
                    limit=series.limit if terms.limit is None else terms.limit,
                    warm_up=terms.warm_up,
                    lower_is_worse=series.lower_is_worse,
                    unit=series.unit,
                )
                yield fit_series(kind, series, asked, terms.step)
        elif kind == "shocks":
            raise InputError(
                "This holds lives, and shocks are fitted to a series. Try weibull, or --sample-every."
            )
        else:
            sample = Sample(name_of(file), Lives.of(read.durations, read.failed), read.timed)
            question = LivesQuestion(
                risk=terms.risk, restart_cost=terms.restart_cost, crash_cost=terms.crash_cost
            )
            yield fit_lives(kind, sample, terms.phases, question)
    except ValueError as error:
        raise InputError(f"{name_of(file)}: {error}") from error


def _from_density(written: str, phases: int | None) -> "Finding":
    from advisor.cli.fits.lives import fit_density
    from advisor.cli.models.load import parse_density

    return fit_density(written, parse_density(written), phases)
