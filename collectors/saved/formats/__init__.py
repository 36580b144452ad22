"""One module for each recorder's format. `read` gives None for text that is not in it."""
