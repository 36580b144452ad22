"""Data and settings in, results out: by trend, by lifetime and by slowdown."""
