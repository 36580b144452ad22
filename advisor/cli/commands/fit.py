"""`advisor fit`."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from advisor.cli.bundle import bundle
from advisor.cli.page import check_page
from advisor.cli.reading import reading_options
from advisor.cli.stored import Place, place_options
from advisor.cli.types import COST, DURATION, PERIOD, RISK, SIZE
from advisor.core.errors import InputError
from advisor.core.wording import plain
from collectors.saved.options import ReadOptions

if TYPE_CHECKING:
    from advisor.cli.fits.finding import Finding
    from advisor.cli.fits.sources import Sample

_KINDS = ("gamma", "shocks", "weibull", "phase-type", "lognormal", "exponential", "kaplan-meier", "auto")


@dataclass(frozen=True)
class _Flags:
    phases: int | None
    step: float | None
    limit: float | None
    warm_up: float
    risk: float
    restart_cost: float | None
    crash_cost: float | None


class _KindOrFile(click.Choice):  # type: ignore[type-arg]  # Not generic in click 8.1.
    """The first argument may name a kind. Any other word is the first file or target."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value


@click.command(short_help="Fit a distribution to lives or to growth.")
@click.argument("kind", metavar="[KIND]", type=_KindOrFile(_KINDS), default="auto")
@click.argument("files", metavar="FILE...", nargs=-1)
@bundle(
    "flags",
    _Flags,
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
@place_options
@click.option("--target", "targets", metavar="NAME", multiple=True, help="A target in the daemon's store.")
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each file or series.")
@click.option("--html", metavar="FILE", help="Also write a page with the fit beside the data.")
def command(
    kind: str,
    files: Sequence[str],
    flags: _Flags,
    density: str | None,
    place: Place,
    targets: Sequence[str],
    reading: ReadOptions,
    as_json: bool,
    html: str | None,
) -> None:
    """Say when to restart from a file of lives, or fit the growth of a series, and show the fit.

    \b
      advisor fit lives.csv
      advisor fit --config advisor.toml web

    Lives are crash times, or the columns duration and, optionally, failed (0 is censored).
    With --config the arguments are the daemon's targets. A FILE of - is standard input.

    \b
    KIND is auto, the best fit, unless one is named:
      for lives     weibull, phase-type, lognormal, gamma, exponential, kaplan-meier
      for a series  gamma, shocks
    """
    stored = bool(place.config_file or targets)
    if kind.lower() not in _KINDS:
        close = get_close_matches(kind.lower(), _KINDS, n=1, cutoff=0.8)
        if close and not stored and not Path(kind).exists():
            raise click.UsageError(
                f'"{plain(kind)}" is neither a kind nor a file. Did you mean "{close[0]}"?'
            )
        kind, files = "auto", (kind, *files)
    kind = kind.lower()
    if kind != "phase-type" and (flags.phases or density):
        raise click.UsageError("--phases and --density are for phase-type only.")
    if not files and not density and not stored:
        raise click.UsageError("Name a FILE to fit, - for standard input, or a daemon's --config.")
    check_page(html, [*files, str(place.config_file or "")])
    from advisor.cli.fits import sources
    from advisor.output.terminal.output import print_json
    from advisor.output.terminal.progress import progress

    found: list[tuple[str | None, Finding]] = (
        [(None, _from_density(density, flags.phases))] if density else []
    )
    samples: list[tuple[str | None, Sample]]
    if stored:
        samples = [
            (None, one) for one in sources.from_store(place, [*files, *targets], kind, reading.columns)
        ]
    else:
        samples = [(file, one) for file in files for one in sources.from_file(file, kind, reading)]
    with progress("Fitting", len(samples)) as show:
        for done, (file, sample) in enumerate(samples, start=1):
            found.append((file, _fit(kind, sample, flags)))
            show(done, len(samples))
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


def _fit(kind: str, sample: "Sample", flags: _Flags) -> "Finding":
    from advisor.cli.fits.sources import LivesSample
    from advisor.core.settings import Settings
    from estimators.errors import ModelError

    try:
        if isinstance(sample, LivesSample):
            from advisor.cli.fits.lives import fit_lives

            settings = Settings(risk=flags.risk, restart_cost=flags.restart_cost, crash_cost=flags.crash_cost)
            return fit_lives(kind, sample, flags.phases, settings)
        from advisor.cli.fits.growth import fit_series

        series = sample.series
        settings = Settings(
            limit=series.limit if flags.limit is None else flags.limit,
            warm_up=flags.warm_up,
            lower_is_worse=series.lower_is_worse,
            unit=series.unit,
        )
        return fit_series(kind, sample, settings, flags.step)
    except ModelError as error:
        raise InputError(f"{plain(sample.name)}: {error}") from error


def _from_density(written: str, phases: int | None) -> "Finding":
    from advisor.cli.fits.lives import fit_density
    from advisor.cli.models.load import parse_density

    return fit_density(written, parse_density(written), phases)
