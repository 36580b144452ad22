"""Read the outside world: processes, cgroups, units, files, disks, Prometheus and saved traces."""

__all__: list[str] = []
