"""`advisor resume`: end a pause, or a halt after a restart that did not help."""

import shlex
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
    from advisor.acting.pauses import EVERYONE, covers, pauses, resume

    with place.open(target, scope=True) as (config, store):
        paused, halted = resume(store, target or EVERYONE, time.time())
        group = config.targets[target].group if target in config.targets else ""
        wider = [scope for scope in pauses(store, time.time()) if covers(scope, target or EVERYONE, group)]
    for name in paused:
        echo(f"The pause of {plain(name or 'every target')} has ended.")
    for name in halted:
        echo(f"The halt of {plain(name)} has ended.")
    if EVERYONE in wider:
        raise AdvisorError("Every target is still paused. Run `advisor resume` without a target to end that.")
    if wider:
        scope = shlex.quote(plain(wider[0]))
        raise AdvisorError(f"All of {scope} is still paused. Run `advisor resume {scope}` to end that.")
    if not paused and not halted:
        echo(f"{plain(target)} was neither paused nor halted." if target else "Nothing was paused or halted.")
