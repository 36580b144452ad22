"""Results as terminal text, pages, metrics, JSON, checks and settings for other tools."""
