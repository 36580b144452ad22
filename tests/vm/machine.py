"""Debian under QEMU's software emulation, with no network and with this project on a second disk."""

import contextlib
import json
import select
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from tests.support.deployment import DEPLOY, ROOT
from tests.support.programs import running
from tests.vm.image import debian, make_disk

GUEST_PYTHON = "3.11"
_AGENT = "/bin/sh -c 'mount /dev/vdb /opt && exec python3 /opt/guest/agent.py'"


class Machine:
    def __init__(self, qemu: subprocess.Popen[str], console: Path) -> None:
        self._qemu, self._console = qemu, console
        self._reply(1800)

    def attempt(self, script: str, seconds: float = 1800) -> tuple[int, str]:
        """The exit status and output of a shell script, run as root."""
        assert self._qemu.poll() is None, "QEMU has ended."
        print(json.dumps(script), file=self._qemu.stdin, flush=True)
        return self._reply(seconds)

    def run(self, script: str, seconds: float = 1800) -> str:
        status, output = self.attempt(script, seconds)
        assert status == 0, f"{script}\n{output}"
        return output.strip()

    def _reply(self, seconds: float) -> tuple[int, str]:
        assert self._qemu.stdout
        answered = select.select([self._qemu.stdout], [], [], seconds)[0]
        line = self._qemu.stdout.readline() if answered else ""
        assert line, f"The guest did not answer. Its console:\n{self._console.read_text(errors='replace')}"
        status, output = json.loads(line)
        return status, output


@contextlib.contextmanager
def machine(folder: Path) -> Iterator[Machine]:
    """Booted, with the project in /opt/source. What it writes to its root disk is thrown away."""
    image, console = debian(), folder / "console.log"
    make_disk(_project(folder / "opt"), folder / "opt.img", "2G")
    shutil.rmtree(folder / "opt")
    kernel = f'root=/dev/vda rw console=ttyS0 systemd.wants=multi-user.target systemd.run="{_AGENT}"'
    # Under `-cpu max`, QEMU 7.2 makes NumPy crash.
    command = ["qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-smp", "2", "-m", "2G"]
    command += ["-nic", "none", "-display", "none", "-monitor", "none", "-no-reboot"]
    command += ["-kernel", str(image.kernel), "-initrd", str(image.initrd), "-append", kernel]
    command += ["-drive", f"file={image.disk},format=raw,if=virtio,snapshot=on"]
    command += ["-drive", f"file={folder / 'opt.img'},format=raw,if=virtio,cache=unsafe"]
    command += ["-serial", f"file:{console}", "-serial", "stdio"]
    try:
        with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as qemu:
            yield Machine(qemu, console)
    finally:
        (folder / "opt.img").unlink()


def _project(opt: Path) -> Path:
    """The wheel and deploy/. The guest has no network, so the dependencies are put in place here."""
    source, pip = opt / "source", [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    shutil.copytree(DEPLOY, source / "deploy")
    shutil.copytree(Path(__file__).with_name("guest"), opt / "guest")
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", source, ROOT], check=True)
    (wheel,) = source.glob("*.whl")
    packages = opt / f"rejuvenation-advisor/lib/python{GUEST_PYTHON}/site-packages"
    for_guest = ["--python-version", GUEST_PYTHON, "--only-binary", ":all:", "--target", packages]
    subprocess.run([*pip, "install", *for_guest, wheel], check=True)
    # The guest is to install the wheel itself.
    (record,) = packages.glob("rejuvenation_advisor-*.dist-info/RECORD")
    for top in {line.partition("/")[0] for line in record.read_text().splitlines()} - {".."}:
        shutil.rmtree(packages / top)
    return opt
