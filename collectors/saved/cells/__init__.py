"""What one cell or one name means: a number, a unit, a date."""
