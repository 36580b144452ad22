"""Pages to look at: the daemon's, and those that `--html` writes."""
