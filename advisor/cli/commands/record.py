"""`advisor record`: say how a life ended, or add lives from before the daemon."""

import os
import time
from datetime import datetime
from typing import TYPE_CHECKING

import click

from advisor.cli.reading import reading_options
from advisor.cli.stored import Place, place_options
from advisor.cli.types import Parsed
from advisor.core.errors import InputError
from advisor.core.wording import plain, span
from advisor.output.sentences import moment
from advisor.output.terminal.output import echo
from collectors.base import Outcome
from collectors.saved.options import AS_FOUND, ReadOptions
from collectors.units import parse_duration

if TYPE_CHECKING:
    from advisor.store import Store

_NOUNS = {"crash": "a crash", "restart": "a planned restart", "unknown": "an unexplained end"}
_SKEW = 60.0


def _when(text: str) -> float:
    try:
        if text.endswith("ago"):
            when = time.time() - parse_duration(text.removesuffix("ago").strip())
        else:
            when = (
                float(text) if text.replace(".", "").isdecimal() else datetime.fromisoformat(text).timestamp()
            )
    except (ValueError, OverflowError):
        when = 0.0
    if when < 1e8:
        raise InputError(f'"{text}" is not a time. Write "2026-03-01 14:05", "20m ago" or Unix seconds.')
    if when > time.time() + _SKEW:
        raise InputError(f'"{text}" is in the future.')
    return when


@click.command("record")
@click.argument("target")
@click.argument("outcome", type=click.Choice(["crash", "restart"], case_sensitive=False), required=False)
@click.option("--cause", metavar="TEXT", help='Shown with the life, such as "deploy 4.2".')
@click.option("--at", type=Parsed("time", _when), help='When it ended: "2026-03-01 14:05" or "20m ago".')
@click.option("--last", is_flag=True, help="Label the last end that the daemon saw, however long ago.")
@click.option("--import", "file", metavar="FILE", help="Add the past lives in this CSV file.")
@click.option("--undo-imports", is_flag=True, help="Remove all that --import has added to TARGET.")
@place_options
@reading_options
def command(
    target: str,
    outcome: Outcome | None,
    cause: str | None,
    at: float | None,
    last: bool,
    file: str | None,
    undo_imports: bool,
    place: Place,
    reading: ReadOptions,
) -> None:
    """Say how a life of TARGET ended: in a crash or a planned restart.

    Call it up to five minutes before or after the end, as a deploy script would. In a unit's
    ExecStopPost=, leave the outcome out: it is read from the variables that systemd sets.
    """
    now = time.time()
    if undo_imports:
        if outcome or cause or at or last or file is not None:
            raise click.UsageError("--undo-imports goes alone. Leave out the others.")
        with place.open(target) as (_, store):
            return echo(f"Imported lives removed from {plain(target)}: {store.drop_imported(target):,}.")
    if file is not None:
        if outcome or cause or at or last:
            raise click.UsageError(
                "--import takes the outcomes and times from its file. Leave out the others."
            )
        return _import(target, file, place, reading, now)
    if reading != AS_FOUND:
        raise click.UsageError("The flags for reading a file apply only with --import.")
    if at and last:
        raise click.UsageError("Give --at or --last, not both.")
    if outcome is None:
        return _from_systemd(target, cause, place, now, dated=bool(at or last))
    with place.open(target) as (_, store):
        when = _end_meant(store, target, at, now) if at or last else now
        store.label(target, when, outcome, plain(cause or ""))
        echo(f"Recorded {_NOUNS[outcome]} of {plain(target)} at {moment(when, now)}.")
        if outcome == "crash" and not (at or last):
            _mention_earlier_end(store, target, now)
    return None


def _from_systemd(target: str, cause: str | None, place: Place, now: float, *, dated: bool) -> None:
    from advisor.store.recording import systemd_outcome

    if dated or not os.environ.get("SERVICE_RESULT"):
        raise click.UsageError("Say how it ended: crash or restart. Only ExecStopPost= may leave that out.")
    told = systemd_outcome(os.environ)
    with place.open(target) as (_, store):
        if told is None:
            echo(f"{plain(target)} never started, so there is no end to record.")
            return
        store.label(target, now, told[0], plain(cause or told[1]), "systemd")
    echo(plain(f"Recorded {_NOUNS[told[0]]} of {target}: {cause or told[1]}."))


def _end_meant(store: "Store", target: str, at: float | None, now: float) -> float:
    """The time to label. Refuses one at which the label would change nothing."""
    from advisor.store.labels import GRACE

    lives = store.lives(target)
    ends = [life.ended for life in lives if life.ended is not None]
    if at is None:
        if not ends:
            raise InputError(f"No life of {plain(target)} is known to have ended. Give the time with --at.")
        return max(ends)
    nearest = min(ends, key=lambda end: abs(end - at), default=None)
    running = any(life.observed and life.started <= at < (life.ended or now - GRACE) for life in lives)
    if running and (nearest is None or abs(nearest - at) > GRACE):
        hint = f"The nearest end was at {moment(nearest, now)}." if nearest else "No end has been seen."
        raise InputError(f"{plain(target)} was running at {moment(at, now)}. {hint}")
    return at


def _mention_earlier_end(store: "Store", target: str, now: float) -> None:
    from advisor.store.labels import GRACE

    for life in store.lives(target, last=2)[:-1]:
        if life.outcome == "unknown" and life.ended and life.ended < now - GRACE:
            echo(
                f"It counts only if a life ends within {span(GRACE)} of now. "
                f"To label the end seen at {moment(life.ended, now)}, run this again with --last."
            )


def _import(target: str, file: str, place: Place, reading: ReadOptions, now: float) -> None:
    from advisor.store.lives import MOST_KEPT
    from advisor.store.recording import explained, past_lives
    from advisor.store.records import FROM_FILE
    from collectors.saved.lifetimes import read_lifetimes

    saved = read_lifetimes(file, reading)
    with place.open(target) as (_, store):
        known = store.lives(target)
        past = past_lives(saved, file, known, now)
        added = store.import_lives(target, past)
        ends = dict(explained(past, known))
        for ended, outcome in ends.items():
            store.label(target, ended, outcome, FROM_FILE)
    crashes = sum(life.outcome == "crash" for life in past)
    echo(f"Lives read: {len(past):,}, of which {crashes:,} ended in a crash.")
    echo(f"Added to {plain(target)}: {added:,}. Already known: {len(past) - added:,}.")
    if ends:
        echo(f"Unexplained ends that now have an outcome: {len(ends):,}.")
    if len(known) + added > MOST_KEPT:
        echo(f"Only the newest {MOST_KEPT:,} lives of a target are kept.")
