"""The real daemon, as a child process on a loopback port."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.support.programs import ADVISOR, eventually, free_port, running

_PATCHED = """
import importlib, runpy
for path, value in {!r}.items():
    module, _, name = path.rpartition(".")
    assert hasattr(module := importlib.import_module(module), name), path
    setattr(module, name, value)
runpy.run_module("advisor", run_name="__main__")
"""


def series_in(text, name, **labels):
    """(labels, value) of each series in a page of metrics that has this name and at least these labels."""
    lines = "".join(f"{line}\n" for line in text.split("\n") if line.startswith(str(name)))
    return [
        (sample.labels, sample.value)
        for family in text_string_to_metric_families(lines)
        for sample in family.samples
        if sample.name == str(name) and labels.items() <= sample.labels.items()
    ]


class Daemon:
    def __init__(self, folder, keys):
        self.folder = Path(folder)
        self.config = self.folder / "advisor.toml"
        self.keys = {
            "listen": f"127.0.0.1:{free_port()}",
            "database": "advisor.db",
            "sample_every": "0.2s",
            "advise_every": "2s",
        } | keys
        self.address = self.keys["listen"]
        self.url = f"{'https' if 'tls_certificate' in keys else 'http'}://{self.address}"
        self.database = self.folder / self.keys["database"]
        self.process = None
        self._log = self.folder / "advisor.log"
        self._client = httpx.Client(timeout=60, trust_env=False, verify=False)

    def write(self, text):
        """Write the config: the top-level keys, then `text`."""
        head = "".join(f"{key} = {json.dumps(value, default=str)}\n" for key, value in self.keys.items())
        self.config.write_text(head + text)
        self.config.chmod(0o600)

    def log(self):
        return self._log.read_text()

    def get(self, route, **options):
        assert self.process.poll() is None, f"the daemon has ended:\n{self.log()}"
        try:
            return self._client.get(self.url + route, **options)
        except httpx.ConnectError as error:
            raise ConnectionError(error) from None

    def series(self, name, **labels):
        return series_in(self.get("/metrics").raise_for_status().text, name, **labels)

    def value(self, name, **labels):
        """The value of the one series that matches, or None."""
        found = self.series(name, **labels)
        assert len(found) <= 1, found
        return found[0][1] if found else None

    def wait_for(self, name, seconds=90, **labels):
        """The series' value, once it is there."""
        return self._eventually(lambda: self.series(name, **labels), seconds)[0][1]

    def wait_until(self, name, value, seconds=90, **labels):
        self._eventually(lambda: self.value(name, **labels) == value, seconds)

    def status(self):
        """What `advisor status --json` prints."""
        return self.get("/status.json").raise_for_status().json()["indices"]

    def workers(self):
        """Its live worker processes."""
        found = []
        for child in psutil.Process(self.process.pid).children():
            with contextlib.suppress(psutil.Error):
                if "advisor.daemon.child" in child.cmdline():
                    found.append(child)
        return found

    def reload(self, text=None):
        """Send SIGHUP, and wait until the config has been taken up or refused."""

        def answers():
            return self.log().count("Watching ") + self.log().count("config is refused")

        before = answers()
        if text is not None:
            self.write(text)
        self.process.send_signal(signal.SIGHUP)
        eventually(lambda: answers() > before)

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def _eventually(self, condition, seconds):
        try:
            return eventually(condition, seconds, every=0.2)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.log()}\n{self.status()}") from None


@contextlib.contextmanager
def daemon(folder, text="", *, arguments=None, env=None, prefix=(), constants=None, **keys):
    """`advisor run` on a config in `folder` made of the top-level `keys` and `text`. Ready on entry.

    Use the same folder again for a restart. `arguments` take the place of "--config FILE". `constants`
    shorten the daemon's fixed waits, as in {"advisor.daemon.child._IDLE": 0.5}.
    """
    started = Daemon(folder, keys)
    started.folder.mkdir(parents=True, exist_ok=True)
    started.write(text)
    program = [sys.executable, "-c", _PATCHED.format(constants)] if constants else ADVISOR
    command = [*prefix, *program, "run", *(["--config", started.config] if arguments is None else arguments)]
    options = {"env": os.environ | (env or {}), "stdin": subprocess.DEVNULL}
    with (
        contextlib.closing(started._client),
        started._log.open("w") as log,
        running(command, stdout=log, stderr=log, **options) as started.process,
    ):
        eventually(lambda: started.get("/healthz").is_success)
        yield started
