"""The error for a source that is wrongly described. One that cannot be read raises `CollectorError`."""


class SourceError(ValueError):
    """What a collector was asked to watch is not valid. The message says how to write it."""
