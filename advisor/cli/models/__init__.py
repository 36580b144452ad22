"""Model files for `advisor plan`: one module for each value of their `model` key."""
