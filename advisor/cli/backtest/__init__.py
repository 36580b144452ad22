"""Replay a history under this advice and under the usual rules."""
