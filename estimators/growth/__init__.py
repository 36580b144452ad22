"""Lasting growth in a real index: cleaned, split into lives, explained, and carried forward."""
