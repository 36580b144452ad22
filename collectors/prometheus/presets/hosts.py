"""Whole machines, from node_exporter."""

from dataclasses import replace

from collectors.prometheus.measures import HOST, Limit, Measure, Side

MACHINE = ("cluster", "instance")
_MOUNT = (*MACHINE, "mountpoint")
_NO_DISKS = "|ramfs|devtmpfs|overlay|squashfs|erofs|iso9660|nsfs|autofs|vfat|fuse.*"
_DISKS = f'{{fstype!~"{_NO_DISKS}|tmpfs"}}'
_TMPFS = '{fstype="tmpfs"}'

# ZFS gives its cache back on demand, down to a minimum, but the kernel does not count it as available.
_AVAILABLE_WITH_ZFS = (
    "node_memory_MemAvailable_bytes{}"
    " + clamp_min(node_zfs_arc_size{} - node_zfs_arc_c_min{} or node_zfs_arc_size{}, 0)"
)
HOST_MEMORY = Limit(
    "node_memory_MemTotal_bytes",
    ("cluster", HOST),
    "the host's memory",
    used=(f"node_memory_MemTotal_bytes - ({_AVAILABLE_WITH_ZFS} or node_memory_MemAvailable_bytes)",),
)

_BOOT = Side("node_boot_time_seconds", MACHINE)
_MEMORY = Measure(
    index="memory",
    query="node_memory_MemAvailable_bytes",
    swapped="node_memory_SwapTotal_bytes{} - node_memory_SwapFree_bytes{}",
    unit="bytes",
    by=MACHINE,
    limits=(Limit("node_memory_MemTotal_bytes", MACHINE, "the host's memory"),),
    start=_BOOT,
    counts_free=True,
)
_SPACE = Measure(
    index="space",
    query=f"node_filesystem_avail_bytes{_DISKS}",
    unit="bytes",
    by=_MOUNT,
    limits=(Limit("node_filesystem_size_bytes", _MOUNT, "the file system's size"),),
    excluded=(Side("node_filesystem_readonly == 1", _MOUNT, "the file system is read-only"),),
    counts_free=True,
    restart_frees=False,
)
_INODES = replace(
    _SPACE,
    index="inodes",
    query=f"node_filesystem_files_free{_DISKS}",
    unit="count",
    limits=(Limit("node_filesystem_files", _MOUNT, "the file system's inodes"),),
)

NODE_EXPORTER = (
    replace(_MEMORY, query=_AVAILABLE_WITH_ZFS),
    _MEMORY,
    Measure(
        index="descriptors",
        query="node_filefd_allocated",
        unit="count",
        by=MACHINE,
        limits=(Limit("node_filefd_maximum", MACHINE, "the kernel's fs.file-max"),),
        start=_BOOT,
    ),
    replace(
        _SPACE,
        left_out=Side(
            f'node_filesystem_avail_bytes{{fstype=~"{_NO_DISKS}"}}',
            text="images, overlays, FUSE, FAT and pseudo file systems are not watched",
        ),
    ),
    _INODES,
    # A tmpfs also runs out with the host's memory, and is empty after a boot.
    replace(
        _SPACE,
        query=f"node_filesystem_avail_bytes{_TMPFS}",
        limits=(*_SPACE.limits, HOST_MEMORY),
        start=_BOOT,
        restart_frees=True,
        note="that of a tmpfs, which only a reboot or the deletion of its files empties",
    ),
    replace(_INODES, query=f"node_filesystem_files_free{_TMPFS}", start=_BOOT, restart_frees=True),
)
