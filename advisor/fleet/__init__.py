"""Advice for every series in a Prometheus server: once for a command, or continuously for the daemon."""
