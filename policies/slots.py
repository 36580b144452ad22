"""Restart times for the replicas of a group, so that no two are down together."""

import heapq
from collections.abc import Mapping, Sequence

from policies.windows import Chance, Window, is_open, last_safe


def assign_slots(
    deadlines: Mapping[str, float],
    spacing: float,
    *,
    now: float,
    windows: Mapping[str, Sequence[Window]] | None = None,
    previous: Mapping[str, float] | None = None,
) -> dict[str, Chance]:
    """A slot for each replica: at least `spacing` from every other, and never after its deadline.

    Working back from the last, slot[i] = last chance before min(deadline[i], slot[i + 1] - spacing).
    When too little time is left for all, the first slots lie in the past, in their order.

    A `previous` slot stays while it is safe and not needlessly early, so that replicas whose
    deadlines wobble past each other do not change places.
    """
    own = {name: (windows or {}).get(name, ()) for name in deadlines}
    fresh = _work_back(deadlines, spacing, now, own)
    if not previous:
        return fresh
    latest = dict(deadlines)
    head = 0.0
    queue_ended = True
    for name in sorted(fresh, key=lambda name: fresh[name].time):
        # Replicas that push one another form a queue, in which any place is as good as another.
        head = fresh[name].time if queue_ended else head
        queue_ended = fresh[name].time >= last_safe(own[name], now, deadlines[name]).time
        held = previous.get(name)
        if held is None or not head - len(fresh) * spacing <= held <= deadlines[name]:
            continue
        if fresh[name].cannot_wait or is_open(own[name], max(held, now)):
            latest[name] = held
    return _work_back(latest, spacing, now, own)


def _work_back(
    latest: Mapping[str, float], spacing: float, now: float, windows: Mapping[str, Sequence[Window]]
) -> dict[str, Chance]:
    # The heap gives the latest first, and of equals the last by name.
    names = sorted(latest, reverse=True)
    waiting = [(-last_safe(windows[name], now, latest[name]).time, rank) for rank, name in enumerate(names)]
    heapq.heapify(waiting)
    slots: dict[str, Chance] = {}
    free_until = float("inf")
    while waiting:
        negated, rank = heapq.heappop(waiting)
        name, wanted = names[rank], min(-negated, free_until)
        chance = last_safe(windows[name], now, wanted)
        if chance.time < wanted:  # Pushed into an earlier window: another may still fit here.
            heapq.heappush(waiting, (-chance.time, rank))
        else:
            slots[name], free_until = chance, chance.time - spacing
    return slots
