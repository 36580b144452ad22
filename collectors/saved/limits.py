"""How much the readers take. Past a limit they refuse at once, before memory runs out."""

MOST_BYTES = 512 * 2**20
"""Of one file, both as stored and decompressed."""
MOST_TOML_BYTES = 16 * 2**20
MOST_LINES = 20_000_000
MOST_SERIES = 20_000
"""Of one file, and so also its columns."""
