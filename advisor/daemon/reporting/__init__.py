"""Telling people: `changes` and `ends` find what is new, and `notifier` passes it on to a `channel`."""
