"""`advisor pause`: run no restart commands for now."""

import time

import click

from advisor.cli.stored import Place, place_options
from advisor.cli.types import PERIOD
from advisor.core.wording import plain, span
from advisor.output.terminal.output import echo, note


@click.command("pause")
@click.argument("target", required=False)
@click.option("--for", "length", type=PERIOD, help="Resume by itself after this long, such as 2h.")
@click.option("--reason", metavar="TEXT", default="", help="Shown by `advisor status` and on the page.")
@place_options
def command(target: str | None, length: float | None, reason: str, place: Place) -> None:
    """Run no restart commands for TARGET, or for any.

    TARGET may also be a group, a fleet, or a part of a fleet such as k8s/shop.
    Sampling, advice and alerts go on. A command that has already started is left to finish.
    """
    from advisor.acting.pauses import EVERYONE, Pause, covers, pause

    with place.open(target, scope=True) as (config, store):
        pause(store, target or EVERYONE, Pause(length and time.time() + length, plain(reason)))
    how_long = f"for {span(length)}" if length else "until `advisor resume`"
    echo(f"Acting on {plain(target or 'every target')} is paused {how_long}.")
    scope = target or EVERYONE
    targets = any(one.action and covers(scope, name, one.group) for name, one in config.targets.items())
    fleets = any(one.action and covers(scope.partition("/")[0], one.name) for one in config.fleets)
    if not targets and not fleets:
        note(f"{target + ' has no' if target else 'No target has an'} `action` in this config.")
