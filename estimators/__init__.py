"""Arrays in, fitted models out. No I/O and no clock."""
