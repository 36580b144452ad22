"""`advisor export`: the daemon's samples or lives as CSV."""

import sys
from typing import TYPE_CHECKING

import click

from advisor.cli.stored import Place, place_options
from advisor.core.errors import InputError

if TYPE_CHECKING:
    from advisor.cli.recorded import Recorded
    from collectors.saved.lives.reading import SavedLives


@click.command()
@click.argument("targets", nargs=-1, metavar="[TARGET]...")
@click.option("--lives", is_flag=True, help="Write the lives that have ended, in place of the samples.")
@click.option("--column", "indices", metavar="NAME", multiple=True, help="Only this index. May be repeated.")
@place_options
def command(targets: tuple[str, ...], *, lives: bool, indices: tuple[str, ...], place: Place) -> None:
    """Write what the daemon has stored as CSV.

    \b
      advisor export --config advisor.toml web > web.csv
      advisor export --config advisor.toml --lives > lives.csv

    advise, backtest and fit read both back. The daemon may keep running.
    """
    from advisor.cli.recorded import recorded_targets
    from collectors.saved.export import write_lives, write_series

    if lives and indices:
        raise InputError("--column chooses among samples. Leave it out with --lives.")
    with recorded_targets(place, targets) as recorded:
        if lives:
            write_lives(sys.stdout, [found for target in recorded if (found := _lives(target))])
            return
        known = {info.name for target in recorded for info in target.reader.series(target.name)}
        if missing := [index for index in indices if index not in known]:
            raise InputError(
                f"--column {missing[0]!r} is no stored index. There are: {', '.join(sorted(known))}."
            )
        series = ((target.name, one.name, one) for target in recorded for one in target.series())
        write_series(sys.stdout, (each for each in series if not indices or each[1] in indices))


def _lives(target: "Recorded") -> "SavedLives | None":
    import numpy as np

    from collectors.saved.lives.reading import SavedLives

    ended = [life for life in target.reader.lives(target.name) if life.ended is not None]
    if not ended:
        return None
    starts, ends = np.array([(life.started, life.ended) for life in ended]).T
    outcomes = tuple(life.outcome or "unknown" for life in ended)
    return SavedLives(ends - starts, True, outcomes, starts, ends, target.name)
