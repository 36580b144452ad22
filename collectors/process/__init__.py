"""A process and its descendants: finding them, measuring them and finding their limits."""
