"""The host's free swap, which a control group or a tmpfs can use once its memory is full."""

from collectors import kernel


def free_swap(proc: str | None) -> int:
    """The host's free swap, from the /proc at `proc`."""
    try:
        return 1024 * (kernel.field(kernel.read(f"{proc}/meminfo"), b"\nSwapFree:") or 0) if proc else 0
    except OSError:
        return 0


def swap_for_cgroups(proc: str | None) -> int:
    """The same, or 0 under vm.swappiness = 0, with which a group at its limit swaps nothing out."""
    if not (free := free_swap(proc)):
        return 0
    try:
        return free if int(kernel.read(f"{proc}/sys/vm/swappiness")) else 0
    except (OSError, ValueError):
        return free
