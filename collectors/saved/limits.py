"""How much the readers take. Past a limit they refuse at once, before memory runs out."""

MOST_BYTES = 512 * 2**20
"""Of one file, both as stored and decompressed."""
MOST_TOML_BYTES = 16 * 2**20
MOST_JSON_BYTES = 2 * 2**30
"""Of the memory that one JSON document would take when parsed."""
MOST_KEY_PARTS = 100
"""Of a dotted key in TOML. The parser's memory grows with their square."""
MOST_TOML_TABLES = 200_000
"""Of those that the inner parts of dotted keys make."""
MOST_LINES = 20_000_000
MOST_CELLS = 50_000_000
"""Of a table made from JSON or a log, empty ones included."""
MOST_SERIES = 20_000
"""Of one file, and so also its columns."""
