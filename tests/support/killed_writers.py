"""Writers to a store that are killed at a chosen moment. Each is forked, to spare it the imports."""

import contextlib
import itertools
import json
import mmap
import os
import select
import signal
import struct
import subprocess
import sys
import time
import traceback
from pathlib import Path

from advisor.store import Store, formats, schema
from tests.support.scrapes import START, scrape

STEP = 1800
TARGETS = ("web", "db", "cache")
PHASES = ("opening", "adding", "downsampling", "migrating")
_NOTE = struct.Struct("qq")


@contextlib.contextmanager
def killer():
    """Yields `kill(database, phase, delay, migrations=None)`.

    That starts a writer, and kills it `delay` seconds after it first enters `phase`. It returns how
    many rounds the writer had been told were stored, and the phase in which it died.
    """
    command = [sys.executable, "-m", __name__]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes) as parent:

        def kill(database, phase, delay, migrations=None):
            print(json.dumps([database, phase, delay, migrations]), file=parent.stdin, flush=True)
            return json.loads(parent.stdout.readline())

        yield kill


def rounds_in(reader, target):
    """The numbers of the rounds that are stored, whether raw or downsampled."""
    samples = reader.samples(target, "memory")
    ranges = zip(samples.lows, samples.highs, strict=True)
    return [number for low, high in ranges for number in range(int(low), int(high) + 1)]


def _write(database, migrations, note):
    note(0, "opening")
    if migrations:
        formats.MIGRATIONS, schema.FORMAT = Path(migrations), schema.FORMAT + 1
        migrate = formats.migrate
        formats.migrate = lambda connection: (note(0, "migrating"), migrate(connection))
    store = Store.open(database)
    for number in itertools.count(len(rounds_in(store, TARGETS[0]))):
        note(number, "adding")
        life = (str(number // 100), number // 100 * 100 * STEP)
        store.add(scrape(number * STEP, number, target=target, run=life) for target in TARGETS)
        if number % 16 == 15:
            note(number + 1, "downsampling")
            store.downsample(START + (number + 660) * STEP)  # Late enough for every tier to have work.


def _kill_one(database, phase, delay, migrations):
    progress = mmap.mmap(-1, _NOTE.size)
    heard, told = os.pipe()

    def note(stored, present):
        _NOTE.pack_into(progress, 0, stored, PHASES.index(present))
        if present == phase:
            os.write(told, b".")

    if not (pid := os.fork()):
        try:
            _write(database, migrations, note)
        except BaseException:
            traceback.print_exc()
        os._exit(1)
    os.close(told)
    select.select([heard], [], [], 120)
    time.sleep(delay)
    os.kill(pid, signal.SIGKILL)
    assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == -signal.SIGKILL, "the writer failed by itself"
    os.close(heard)
    stored, present = _NOTE.unpack(progress)
    return stored, PHASES[present]


if __name__ == "__main__":
    for module in (
        "alembic.command",
        "psycopg",
        "sqlalchemy.dialects.sqlite",
        "sqlalchemy.dialects.postgresql",
    ):
        __import__(module)
    for line in sys.stdin:
        print(json.dumps(_kill_one(*json.loads(line))), flush=True)
