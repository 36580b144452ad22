"""The servers that the queue's tests and benchmark share. Times are hours."""

from estimators.distributions import Weibull
from policies.queue.model import Server

PAPER = Server(
    arrival_rate=4,
    capacity=50,
    service=((0, 12), (180, 3)),
    failure=Weibull.from_mean(240, 2),
    repair=0.85,
    restart=0.15,
)
"""Okamura's first table."""

BUSY = Server(
    arrival_rate=3.6e6,
    capacity=10_000,
    service=((0, 10.8e6), (360, 2.7e6)),
    failure=Weibull.from_mean(480, 2),
    repair=0.85,
    restart=0.15,
)
"""1,000 requests a second, for weeks."""
