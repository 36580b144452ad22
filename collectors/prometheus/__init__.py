"""The history of a fleet, read from Prometheus or a server that speaks its query API."""
