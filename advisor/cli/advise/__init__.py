"""Where `advisor advise` gets its data."""
