"""Alembic's environment: one revision for each format, named by its number."""
