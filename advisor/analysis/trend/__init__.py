"""The one way from samples to advice, shared by the daemon, the commands and the Python call."""
