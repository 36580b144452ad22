"""All input: live targets, Prometheus and saved files."""

__all__: list[str] = []
