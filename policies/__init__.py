"""A model and costs in, a time or a level out. No I/O and no clock."""
