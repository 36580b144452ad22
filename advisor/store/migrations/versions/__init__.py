"""A released revision is never changed."""
