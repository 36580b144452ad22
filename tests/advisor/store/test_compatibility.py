"""Every release reads the databases that earlier releases wrote, and goes on writing to them.

A release that raises the format adds a file, and changes none:
python -m tests.advisor.store.test_compatibility
"""

import contextlib
import shutil
import sqlite3
import tempfile
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_engine

from advisor.acting.guards import Past, operator_hold
from advisor.acting.pauses import Pause, pause
from advisor.core.wording import DAY, HOUR
from advisor.store import Action, Forecast, ForecastRecord, SeriesInfo, Store, formats, schema
from collectors.base import Ending
from tests.support.scrapes import START, scrape, spans, stored

KEPT = Path(__file__).parents[2] / "data" / "databases"
END = 20 * DAY


def write(store):
    """Three lives in which memory is the age in hours, with something in every tier and every table."""
    for start, end in ((0, 2 * DAY), (2 * DAY, 10 * DAY), (10 * DAY, END)):
        ages = [*range(0, int(2 * HOUR), 60), *range(int(end - start - 2 * HOUR), int(end - start), 60)]
        run = (f"life {start:.0f}", start)
        store.add(scrape(start + age, age / HOUR, run=run, counters={"requests": age}) for age in ages)
        if end < END:
            store.add([scrape(end, None, down="gone", endings=[Ending(run[0], START + end, "unknown", "")])])
    store.label("web", START + 2 * DAY, "crash", "out of memory")
    restart = {"time": START + 10 * DAY - 5, "finished": START + 10 * DAY, "index": "memory", "level": 192.0}
    store.save_action(Action(target="web", result="done", helped=False, **restart))
    store.keep_forecasts([Forecast("web", "memory", START + DAY, START + 3 * DAY, 0.05)])
    pause(store, "db", Pause(None, "migration"))
    store.downsample(START + END)
    store.add([scrape(END, 240, run=run)])


@pytest.fixture(params=range(1, schema.FORMAT + 1))
def old(request, path):
    shutil.copy(KEPT / f"format_{request.param}.sqlite", path)
    with Store.open(str(path)) as store:
        yield store


def test_samples_of_every_tier_are_read(old):
    samples = old.samples("web", "memory")
    hourly, five_minutes, raw = 2 + 2 + 2, 24 + 24, 121
    assert len(samples) == hourly + five_minutes + raw
    first = samples.times[0] - START, samples.lows[0], samples.values[0], samples.highs[0]
    assert first == pytest.approx((29.5 * 60, 0, 29.5 / 60, 59 / 60))
    for time, value in stored(old):
        assert value * HOUR == pytest.approx(time - max(s for s in (0, 2 * DAY, 10 * DAY) if s <= time))
    assert old.samples("web", "requests", counter=True).values[-1] == 10 * DAY - 60
    assert SeriesInfo("web", "memory", False, "bytes", 1000, "the config") in old.series()


def test_lives_and_forecasts_are_read(old):
    assert spans(old) == [(0, 2 * DAY, "crash"), (2 * DAY, 10 * DAY, "restart"), (10 * DAY, None, None)]
    assert old.lives("web")[0].cause == "out of memory"
    assert old.forecast_record("web") == ForecastRecord(judged=1, late=1)


def test_a_halt_and_a_pause_still_hold(old):
    past = Past.read(old, START + END, 0)
    assert [operator_hold(name, past, START + END).guard for name in ("web", "db")] == ["halted", "paused"]


def test_the_present_life_goes_on(old):
    old.add([scrape(END + HOUR, 241, run=("life 864000", 10 * DAY))])
    old.downsample(START + END + 30 * DAY)
    assert stored(old)[-1] == (END + HOUR, 241)
    assert len(spans(old)) == 3


def test_the_migrations_arrive_at_the_tables_that_a_new_database_gets(database):
    url = database.replace("postgresql:", "postgresql+psycopg:") if "://" in database else None
    engine = create_engine(url or f"sqlite:///{database}")
    with engine.begin() as connection:
        formats.migrate(connection)
        context = MigrationContext.configure(connection, opts={"version_table": schema.version.name})
        assert compare_metadata(context, schema.metadata) == []
        assert formats.format_of(connection) == schema.FORMAT
    engine.dispose()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Store.open(f"{scratch}/new.db") as new:
        write(new)
        with contextlib.closing(sqlite3.connect(f"{scratch}/new.db")) as source:
            source.execute("VACUUM INTO ?", [str(KEPT / f"format_{schema.FORMAT}.sqlite")])
