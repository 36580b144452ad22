"""Every parameter of the advice by trend, with its meaning and how it was chosen.

- "By definition": a plain choice that was not tuned.
- "On shapes": chosen on simulated services and recorded traces, in their first life.
- "On fleets": chosen with the advice left on over half of the machines of two public production fleets.

The prior weights of the candidate models and of the noises are the tables in `models` and `noise`.
"""

# Samples and blocks.
BLOCKS = 32
"""A window is reduced to this many blocks. By definition."""
START_UP = 0.025
"""The share of a life that is left out, since start-up follows no model. On shapes."""
HELD_SAMPLES = 3
"""A level is believed once this many samples show it. By definition."""
STANDS_OUT = 4.0
"""How many times the usual move something must be not to count as noise. By definition."""
FULL_COLLECTIONS = 3
MINOR_COLLECTIONS = 16
"""A collected heap gets no verdict before this many of the one kind or of the other. By definition."""

# Restarts that nobody marked.
RESTART_UNDOES = 0.5
"""The least share of what a life had gained that its restart takes away. By definition."""
SMALLEST_RESTART = 0.25
"""The least fall that is a restart, as a share of the highest rise that follows it. On shapes."""
SUDDEN = 0.6
"""The share of a move that must come at once for it to be sudden. On shapes."""
LONGEST_CYCLE = 1.25 * 86_400
"""Falls that repeat within this many seconds are a sawtooth, as of a daily log. By definition."""
REGULAR = 0.03
"""The falls of a timer or a size cap differ by at most this share in spacing or in height. By definition."""
AT_LIMIT = 0.96
"""Rises that use this share of the headroom ended in a crash, however regular. On shapes."""

# The screen.
RISE_OVER_FALL = 1.5
"""A rise is kept if it is this many times the largest fall. A cycle stays at or under 1. By definition."""
HELD_SHARE = 0.25
"""A level is familiar if the index was that high before for this share of the window. By definition."""
NEW_GROUND = 0.25
"""The share of a rise that must lie above the familiar level. By definition."""
LEAST_SUSTAINED = 0.15
"""The least sustained share of a rise. The steepest growth among the models has 0.24. By definition."""

# The evidence. Odds are natural logarithms.
FINEST = 0.004
"""No model is trusted more finely than this share of the range, however clean the data. On shapes."""
WALK_IN_HEALTH = 0.2
"""The prior weight of a random walk in a healthy model: health mostly returns to its level. On shapes."""
FALLING_TRANSIENT = 0.3
"""The prior weight of a warm-up that falls. On shapes."""
LONE_STEP = 3.0
"""How many times larger than every other move a step must be. On shapes."""
CYCLE_COST = 6.0
"""The log evidence that a cycle must add, for its length, size and phase. On shapes."""
WINDOW_COST = 2.0
"""The odds that each shorter window costs. On shapes."""
CONVINCING = 6.0
"""With these odds, no shorter window is tried. On shapes."""
DEPLOY_ODDS = 1.5
"""The odds against each further lasting jump in a healthy life. On shapes."""
RECORD_ODDS = -2.0
WARM_UP_ODDS = -4.0
"""The prior odds of a high-water mark, and of a warm-up in jumps, against shocks. On shapes."""

# The verdict.
ODDS_PER_REACH = 3.5
"""Needed for `aging`, for each factor of e by which the headroom exceeds the gain. On fleets."""
LEAST_ODDS = 2.0
MOST_ODDS = 14.0
"""However little headroom is left, and however much. On fleets."""
FIRST_DAY = 1.3
"""The factor on the odds needed while the history is shorter than a day. On fleets."""
DOUBT = 2.0
"""Odds this close to those needed give `learning`, not `stable`. By definition."""
HYSTERESIS = 2.5
"""`aging` is kept on odds this much lower than it took. On shapes."""
AGED_BEFORE = 2.5
"""The odds that earlier lives add if they aged. On shapes."""
FAMILIAR = 4.0
"""The odds lost while the index is at a level that a healthy life has held. On shapes."""
REMEMBERED = 4
"""Earlier lives whose rate and plateau count. Older ones ran other code. By definition."""
YOUNG = 0.15
"""A new life is forecast from the last one until it reaches this share of that one's length. On shapes."""

# The forecast.
DRIFT = 0.045
"""The scale of the unforeseeable change in a steady rate, over as long again as was seen. On shapes."""
CHANGED_DRIFT = 0.1
BEND_DRIFT = 0.7
MOST_DRIFT = 0.15
"""Added if the rate has changed or speeds up, added for each unit of bend, and the most. On shapes."""
HIDDEN_VARIANCE = 1.25
"""How much more uneven a gamma process is than its fit, in which noise takes a part. On shapes."""
STEP_WAIT = 3.0
"""A lone step comes again after this many times the window, on average. On shapes."""
LIFE_TO_LIFE = 0.15
"""The scale of the difference in log rate between two lives. On shapes."""
FLOOR_HOLD = 0.33
"""What is given back within this share of a life is load, and not growth. On fleets."""
LOAD_IN_JUMPS = 0.1
"""Fitted jumps count by half once load of this share of the rise has come and gone. On fleets."""
PEAK_ALLOWANCE = 20.0
"""Peaks are raised by gap * (1 + this * gap / highest), the gap being among the six highest. On fleets."""
PEAK_REACH = 0.12
"""The most of the headroom above the highest peak that an allowance may take. On fleets."""

# The restart.
LEAST_LOST = 0.2
"""No restart is advised until this share of a fresh start's headroom is lost. On fleets."""
RESERVE = 0.015
"""The share of a life that is never used, since stopping takes time and memory. By definition."""
NEAR = 0.1
"""A level within this share of another is near it. By definition."""
UNFORESEEN = 0.25
"""A crash this share of the limit short of it was not foreseen. By definition."""
