"""Advice from the counters of a server that may be slowing down."""
