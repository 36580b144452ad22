"""Runs in the guest, as root: a shell command comes in on the second serial port, and its result goes out."""

import json
import subprocess
import tty

with open("/dev/ttyS1", "r+b", buffering=0) as port:  # noqa: PTH123
    tty.setraw(port)
    with open(port.fileno(), "w", closefd=False) as replies:
        print(json.dumps([0, "ready"]), file=replies, flush=True)
        for line in port:
            done = subprocess.run(
                ["sh", "-ec", json.loads(line)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                check=False,
            )
            print(json.dumps([done.returncode, done.stdout]), file=replies, flush=True)
