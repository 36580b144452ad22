"""Files of lives: how long each lasted, and how it ended."""
