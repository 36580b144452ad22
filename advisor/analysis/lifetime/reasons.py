"""What a set of lives shows, in an operator's words."""

from estimators.wear import FEWEST_CRASHES, Wear

NO_REASON = "age gives no reason to restart"


def crashes(count: int) -> str:
    return f"{count:,} crash" + ("" if count == 1 else "es")


def evidence(wear: Wear) -> str:
    """One sentence on whether crashes come with age."""
    counted = wear.crashes - wear.start_up_crashes
    aside = f" (leaving out {wear.start_up_crashes:,} right after a start)" if wear.start_up_crashes else ""
    if not wear.crashes:
        return f"No life has ended in a crash, so {NO_REASON}."
    if not counted:
        return f"Its {crashes(wear.crashes)} came right after a start, so {NO_REASON}."
    if wear.p_value is None:
        return f"With only {crashes(counted)}{aside}, {NO_REASON}: it takes {FEWEST_CRASHES} to tell."
    if wear.forecast is None:
        return f"Its {crashes(counted)}{aside} do not show the risk rising with uptime, so {NO_REASON}."
    return f"Its {crashes(counted)}{aside} show the risk rising with uptime."
