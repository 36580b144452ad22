"""Advice for many series at once."""
