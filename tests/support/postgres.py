"""A real PostgreSQL server of the tests' own, on loopback."""

import contextlib
import itertools
import os
import pwd
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support.programs import eventually, free_port, require

PASSWORD = "hunter-two"


class Postgres:
    def __init__(self, directory):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        self._bin = Path(require("initdb", os.pathsep.join(map(str, debian)))).resolve().parent
        self._data, self._log = directory / "data", directory / "log"
        self._numbers = itertools.count()
        self._process = None
        self._options = {"cwd": directory}
        self.port = free_port()
        password = directory / "password"
        password.write_text(PASSWORD)
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            user = pwd.getpwnam("nobody")
            self._options |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
            for path in (directory, password):
                os.chown(path, user.pw_uid, user.pw_gid)
        create = [self._bin / "initdb", "--no-sync", "--no-locale", "--encoding=UTF8", "--username=advisor"]
        create += ["--auth=scram-sha-256", f"--pwfile={password}", self._data]
        subprocess.run(create, check=True, capture_output=True, **self._options)

    def url(self, name="postgres"):
        return f"postgresql://advisor:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def new_database(self):
        """The URL of an empty database. Only the last two are kept, since many are slow to delete."""
        number = next(self._numbers)
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f'DROP DATABASE IF EXISTS "test_{number - 2}" WITH (FORCE)')
            connection.execute(f"CREATE DATABASE test_{number}")
        return self.url(f"test_{number}")

    def start(self):
        command = [
            self._bin / "postgres",
            "-D",
            self._data,
            "-p",
            str(self.port),
            "-h",
            "127.0.0.1",
            "-k",
            "",
            "-F",
        ]
        with self._log.open("a") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._options)
        eventually(self._answers)

    def stop(self):
        if self._process:
            self._process.send_signal(signal.SIGINT)
            self._process.wait(60)
            self._process = None

    def _answers(self):
        assert self._process.poll() is None, self._log.read_text()
        with contextlib.suppress(psycopg.OperationalError), psycopg.connect(self.url()):
            return True
        return False


@contextlib.contextmanager
def postgres():
    """A running server. Its directory is not under pytest's, which only its owner can enter."""
    with tempfile.TemporaryDirectory(prefix="advisor-postgres-") as directory:
        server = Postgres(Path(directory))
        try:
            server.start()
            yield server
        finally:
            server.stop()
