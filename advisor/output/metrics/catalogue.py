"""Every metric, defined once. The exporter, the docs, the alert rules and the dashboard take names here."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, eq=False)
class Metric:
    """A family of series. In a format string it stands for its name."""

    name: str
    labels: tuple[str, ...]
    help: str
    kind: Literal["gauge", "counter"]

    def __str__(self) -> str:
        return self.name


CATALOGUE: list[Metric] = []


def _metric(name: str, labels: str, text: str) -> Metric:
    kind: Literal["gauge", "counter"] = "counter" if name.endswith("_total") else "gauge"
    CATALOGUE.append(Metric(f"rejuvenation_{name}", tuple(labels.split()), text, kind))
    return CATALOGUE[-1]


# The advice for a target.
RECOMMENDED = _metric(
    "recommended_timestamp_seconds",
    "target policy",
    "When to restart, under the policy that asks first. Absent when no restart is needed.",
)
DUE = _metric("due", "target", "1 when the target should be restarted now.")
CANNOT_WAIT = _metric(
    "cannot_wait", "target", "1 when no maintenance window comes in time. Absent without windows."
)
ADVICE_TIME = _metric("advice_timestamp_seconds", "target", "When the advice was last computed.")
STALE = _metric("advice_stale", "target", "1 when the advice shown is old, because samples or fits fail.")

# The advice for an index.
VERDICT = _metric(
    "verdict", "target index verdict", "1 for the present verdict (aging, stable or learning), else 0."
)
CRASH_TIME = _metric(
    "crash_timestamp_seconds",
    "target index bound",
    "When the index reaches its limit: median, and earliest and latest at 90%. Absent unless aging.",
)
GROWTH = _metric("growth_per_second", "target index", "Lasting growth, in the index's unit.")
CAUTION = _metric(
    "caution",
    "target index caution",
    "1 for near_limit, limit_unknown, restart_will_not_help or unforeseen_crash, else absent.",
)

RESTART_LEVEL = _metric(
    "restart_level", "target index", "The level at which the policy restarts, in the index's unit."
)

# What was fitted, and what to expect of each policy. The policy `never` is running to failure.
FIT_MODEL = _metric("fit_info", "target index model", "1 for the chosen distribution or growth model.")
FIT_PARAMETER = _metric(
    "fit_parameter", "target index parameter", "A parameter of that model, in seconds and the index's unit."
)
FAVOURED_CLOCK = _metric(
    "favoured_clock_info", "target index clock", "1 for the clock that the data favour: time, busy or work."
)
GROWTH_PER_REQUEST = _metric(
    "growth_per_request", "target index", "Growth for each request served, in the index's unit."
)
RESTART_AGE = _metric("restart_age_seconds", "target index policy", "The age at which this policy restarts.")
COST = _metric(
    "expected_cost_per_second",
    "target index policy",
    "Long-run cost of restarts and crashes under this policy.",
)
CRASH_PROBABILITY = _metric(
    "expected_crash_ratio", "target index policy", "Share of lives that end in a crash under this policy."
)

# What was last read.
LEVEL = _metric("level", "target index", "The last reading, in the index's unit. Sizes are bytes.")
LIMIT = _metric("limit", "target index", "The level at which the target fails, configured or found.")
USAGE = _metric("usage_ratio", "target index", "How much of its limit the index uses. 1 is exhausted.")
COLLECTOR_SUCCESS = _metric(
    "collector_success",
    "target index",
    "1 when the index was read. 0 when the target is down or its collector fails or hangs.",
)
COLLECTOR_DURATION = _metric(
    "collector_duration_seconds", "target", "How long the last sample took, or has taken so far."
)

# The record of a target.
START_TIME = _metric("start_timestamp_seconds", "target", "When the present life began. Absent while down.")
LIVES = _metric(
    "ended_lives", "target outcome", "Recorded lives that ended in a crash, a restart or unknown."
)
FORECASTS = _metric(
    "judged_forecasts",
    "target outcome",
    "Ended lives whose last advised restart was in_time, or late because the crash came first.",
)

# The queue policies.
RECOMMENDED_REQUESTS = _metric(
    "recommended_requests", "target policy", "Requests to serve between restarts, under a queue policy."
)
AVAILABILITY = _metric(
    "expected_availability_ratio", "target policy", "Share of time in service under this policy."
)
LOSS = _metric("expected_loss_ratio", "target policy", "Share of requests lost under this policy.")
RESPONSE_TIME = _metric(
    "expected_response_seconds", "target policy", "Bound on the mean response time under this policy."
)

# Acting.
ACTIONS = _metric("actions_total", "target result", "Restart commands, by result.")
ACTING_HELD = _metric("acting_held", "target guard", "1 while this guard holds back a restart, else absent.")
ACTING_HALTED = _metric(
    "acting_halted", "target", "1 when acting has stopped because a restart did not bring the index down."
)

# Fleets.
FLEET_SUCCESS = _metric("fleet_success", "fleet", "1 when the fleet's last refresh succeeded.")
FLEET_SERIES = _metric("fleet_series", "fleet", "How many of the fleet's series have advice.")
FLEET_ACTIONS = _metric(
    "fleet_actions_total", "fleet result", "Evictions or restart commands in the fleet, by result."
)
FLEET_HALTED = _metric(
    "fleet_acting_halted",
    "fleet",
    "1 when acting on some workload has stopped because a restart did not help.",
)

# The daemon itself.
STORE_SUCCESS = _metric("store_success", "", "1 when the last write to the database succeeded.")
STORE_ERRORS = _metric("store_errors_total", "", "Writes to the database that failed.")
FIT_FAILURES = _metric("fit_failures_total", "", "Fits that failed, timed out or lost their worker.")
CONFIG_SUCCESS = _metric("config_success", "", "0 when the last reload was refused and the old config kept.")
BUILD = _metric("build_info", "version", "Always 1.")
