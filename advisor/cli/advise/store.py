"""Advice from the daemon's store, whether or not the daemon runs."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from advisor.analysis.analyse import analyse
from advisor.analysis.stored import MOST_LIVES, stored_subject
from advisor.cli.flags import Flags, flag_of
from advisor.cli.recorded import Recorded, recorded_targets
from advisor.cli.stored import Place
from advisor.core.errors import InputError
from advisor.core.life import Life
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import HOUR, plain, span
from advisor.output.terminal.output import note
from collectors.base import Reading


def advise_store(
    place: Place, names: Sequence[str], indices: Sequence[str], flags: Flags, *, charts: bool
) -> list[TargetStatus]:
    """Under each target's settings in the config, with the flags on top."""
    with recorded_targets(place, names) as targets:
        rows = [row for target in targets for row in _rows(target, indices, flags, len(targets) * charts)]
    if not rows:
        raise InputError("The database holds nothing to advise on yet. Check --target and --column.")
    return rows


def _rows(
    target: Recorded, indices: Sequence[str], flags: Flags, charts_among: int
) -> Iterator[TargetStatus]:
    now, lives = time.time(), target.reader.lives(target.name, last=MOST_LIVES)
    readings = _readings(target, indices, flags)
    subject = stored_subject(target.reader, target.name, target.config, readings, lives, now)
    subject = replace(subject, sample_every=target.sample_every, charts_among=charts_among)
    ended = lives[-1].ended if lives else None
    last = max((index.history.end for index in subject.indices.values()), default=now)
    is_down = ended is not None or now - last > max(HOUR, 10 * target.sample_every)
    if ended is not None:  # Its past lives speak for the next one, from its start.
        subject = replace(subject, lives=[*lives, Life("next", ended)], now=ended)
    elif is_down:  # Nobody has watched it since, so its life is not known to have gone on.
        subject = replace(subject, now=last)
    settings = replace(target.config.to_settings(now), **flags.given)
    if missing := [name for name in settings.rules.needs if getattr(settings, name) is None]:
        raise InputError(f"--policy {settings.policy} needs {flag_of(missing[0])}.")
    for result in analyse(subject, settings):
        if (index := result.status).problem:
            note(plain(f"{target.name} {index.name}: {index.problem}"))
            continue
        if is_down and index.reading:
            index.notes = (*index.notes, f"Its samples stop {span(now - last)} ago.")
        yield TargetStatus(
            name=target.name,
            indices=[index],
            risk=settings.risk,
            windows=target.config.window,
            current=not is_down,
        )


def _readings(target: Recorded, indices: Sequence[str], flags: Flags) -> dict[str, Reading]:
    """The last of each index, with today's limit in the config. `--limit` is for one index, or for memory."""
    chosen = [one for one in target.series() if not one.counter and (not indices or one.name in indices)]
    readings = {}
    for series in chosen:
        limit, source = series.limit, series.limit_source
        if series.name in target.config.limits:
            limit, source = target.config.limits[series.name], "set in the config"
        if flags.limit and (len(chosen) == 1 or series.name == "memory"):
            if mismatch := flags.limit.mismatch(series, series.lower_is_worse):
                raise InputError(mismatch)
            limit, source = flags.limit.value, ""
        frees = target.config.filesystem is None
        readings[series.name] = Reading(
            float(series.values[-1]), series.unit, limit, source, restart_frees=frees
        )
    if flags.limit and len(chosen) > 1 and "memory" not in readings:
        raise InputError("One --limit cannot suit every index. Choose one with --column.")
    return readings
