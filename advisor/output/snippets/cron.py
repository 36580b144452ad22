"""The rarest cron schedule that never leaves more than a given time between two runs."""

from collections.abc import Sequence
from itertools import combinations, pairwise

from advisor.core.errors import InputError
from advisor.core.wording import DAY, HOUR, MINUTE, span
from policies.windows import Window

_NIGHT = Window(frozenset(range(7)), 4 * 60, 5 * 60, "")
"""After the hours that daylight saving skips and repeats."""


def schedule(longest: float, windows: Sequence[Window] = ()) -> tuple[str, str]:
    """The five fields, and the zone that they are meant in, if a window gave one.

    Steps divide the hour or the day, since cron starts them afresh there. Gaps of over an hour
    allow for the hour that daylight saving adds.
    """
    whole_days = int((longest - HOUR) // DAY)
    if not windows and whole_days >= 16:
        return "0 4 1 * *" if whole_days >= 31 else "0 4 1,16 * *", ""
    choices = [(days, window) for window in windows or [_NIGHT] if (days := _fewest_days(window, whole_days))]
    if choices:
        days, window = min(choices, key=lambda choice: len(choice[0]))
        weekdays = "*" if len(days) == 7 else ",".join(map(str, sorted((day + 1) % 7 for day in days)))
        return f"{window.opens % 60} {window.opens // 60} * * {weekdays}", window.zone
    if windows:
        raise InputError(f"it needs a restart every {span(longest)}, and no --window opens that often.")
    for hours in (12, 8, 6, 4, 3, 2, 1):
        if (hours + (hours > 1)) * HOUR <= longest:
            return f"0 {'*' if hours == 1 else f'*/{hours}'} * * *", ""
    for minutes in (30, 20, 15, 10, 5, 2, 1):
        if minutes * MINUTE <= longest:
            return f"*/{minutes} * * * *", ""
    raise InputError(f"it needs a restart every {span(longest)}, and cron runs at most once a minute.")


def _fewest_days(window: Window, gap: int) -> tuple[int, ...]:
    for count in range(1, len(window.days) + 1):
        for days in combinations(sorted(window.days), count):
            if all(later - day <= gap for day, later in pairwise([*days, days[0] + 7])):
                return days
    return ()
