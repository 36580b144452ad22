"""`advisor run`."""

import contextlib
import logging
import os
import queue
import signal
from pathlib import Path

import click

from advisor.core.wording import plain


class _Formatter(logging.Formatter):
    """One line for each message, whatever a user's text holds."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return plain(super().formatMessage(record))


@click.command()
@click.option("--config", "path", type=Path, metavar="FILE", help="What to watch. Without it, this host.")
@click.option(
    "--listen", metavar="HOST:PORT", help="In place of the config's address, or of 127.0.0.1:19740."
)
@click.option("--shard", type=int, metavar="N", help="Which of the config's `shards` this is, from 0.")
def command(path: Path | None, listen: str | None, shard: int | None) -> None:
    """Watch services, and serve advice to Prometheus and browsers.

    SIGHUP reloads the config. SIGTERM or Ctrl-C ends the daemon.
    """
    # The handlers come before the slow imports, so that an early signal is not fatal.
    signals: queue.SimpleQueue[int] = queue.SimpleQueue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.put(number))
    _start_logging()
    from advisor.config.load import load_trusted_config
    from advisor.daemon.service import Daemon

    with Daemon(lambda: load_trusted_config(path, listen=listen, shard=shard)) as daemon:
        while True:
            with contextlib.suppress(queue.Empty):
                if signals.get(timeout=daemon.tend()) != signal.SIGHUP:
                    return
                daemon.reload()


def _start_logging() -> None:
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(f"{stamp}%(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("advisor").setLevel(logging.INFO)
