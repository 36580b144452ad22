"""`advisor resume`: end a pause, or a halt after a restart that did not help."""

import time

import click

from advisor.cli.stored import Place, place_options
from advisor.core.errors import AdvisorError
from advisor.core.wording import plain
from advisor.output.terminal.output import echo


@click.command("resume")
@click.argument("target", required=False)
@place_options
def command(target: str | None, place: Place) -> None:
    """Let restart commands run again, for TARGET or for all.

    This ends a pause, and the halt that follows a restart that did not help.
    """
    from advisor.acting.pauses import EVERYONE, pauses, resume

    with place.open(target) as (_, store):
        paused, halted = resume(store, target or EVERYONE, time.time())
        all_paused = EVERYONE in pauses(store, time.time())
    for name in paused:
        echo(f"The pause of {plain(name or 'every target')} has ended.")
    for name in halted:
        echo(f"The halt of {plain(name)} has ended.")
    if all_paused:
        raise AdvisorError("Every target is still paused. Run `advisor resume` without a target to end that.")
    if not paused and not halted:
        echo(f"{plain(target)} was neither paused nor halted." if target else "Nothing was paused or halted.")
