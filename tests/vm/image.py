"""A Debian root file system for the virtual machine. It is built once, as root, and kept."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

SUITE = "bookworm"
PACKAGES = (
    *("systemd", "systemd-sysv", "dbus", "udev", "initramfs-tools", "linux-image-cloud-amd64"),
    # polkitd does not configure without libpam-systemd.
    *("polkitd", "libpam-systemd", "sudo", "python3", "python3-venv", "openjdk-17-jre-headless"),
)
CACHE = Path(os.environ.get("VM_CACHE") or Path(__file__).parents[2] / ".vm")


class Image(NamedTuple):
    kernel: Path
    initrd: Path
    disk: Path


def debian() -> Image:
    """The cached image for these packages. Building one takes about five minutes and needs the network."""
    folder = CACHE / hashlib.sha256(" ".join((SUITE, *PACKAGES)).encode()).hexdigest()[:12]
    image = Image(folder / "vmlinuz", folder / "initrd.img", folder / "root.img")
    if not image.disk.exists():
        folder.mkdir(parents=True, exist_ok=True)
        _build(folder / "root", image)
    return image


def make_disk(content: Path, disk: Path, size: str) -> None:
    """An ext4 image of a directory. It appears under its name only when it is whole."""
    partial = disk.with_suffix(".partial")
    subprocess.run(["mke2fs", "-q", "-F", "-t", "ext4", "-d", content, partial, size], check=True)
    partial.rename(disk)


def _build(root: Path, image: Image) -> None:
    if root.exists():
        raise FileExistsError(f"{root} is left from a failed build. Unmount anything in it, and delete it.")
    # Its own mount namespace takes debootstrap's mounts with it, even if the build is interrupted.
    command = ["unshare", "--mount", "debootstrap", "--variant=minbase", f"--include={','.join(PACKAGES)}"]
    subprocess.run([*command, SUITE, root], check=True)
    shutil.copy(root / "vmlinuz", image.kernel)
    shutil.copy(root / "initrd.img", image.initrd)
    make_disk(root, image.disk, "3G")
    shutil.rmtree(root)


if __name__ == "__main__":
    print(debian().disk)
