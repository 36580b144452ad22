"""The tables of the present format. A change here needs a revision in `migrations/versions`."""

from collections.abc import Mapping

from sqlalchemy import Boolean, Column, Connection, Double, Index, Integer, LargeBinary, MetaData, Table, Text

FORMAT = 1
metadata = MetaData()

version = Table("advisor_format", MetaData(), Column("version_num", Text, primary_key=True))
"""Alembic's version table. Its name tells our databases from other people's."""

series = Table(
    "series",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("target", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("counter", Boolean, nullable=False),
    Column("unit", Text, nullable=False),
    Column("limit_value", Double),
    Column("limit_source", Text, nullable=False),
    # Added to the stored time of every sample, so that a step of the clock rewrites none of them.
    Column("time_offset", Double, nullable=False),
    Index("series_by_name", "target", "name", "counter", unique=True),
)

# The last few minutes. `slot` goes round with the time and leads the key, so one round of
# readings lands on a few neighbouring pages instead of one page for each series.
recent = Table(
    "recent",
    metadata,
    Column("slot", Integer, primary_key=True),
    Column("series_id", Integer, primary_key=True),
    Column("time", Double, primary_key=True),
    Column("value", Double, nullable=False),
    sqlite_with_rowid=False,
)

# Everything older, packed as `points` describes. `width` is 0 for raw samples.
chunks = Table(
    "chunks",
    metadata,
    Column("series_id", Integer, primary_key=True),
    Column("first_time", Double, primary_key=True),
    Column("last_time", Double, nullable=False),
    Column("width", Integer, nullable=False),
    Column("points", LargeBinary, nullable=False),
    Index("chunks_by_age", "width", "first_time"),
)

# A life was last seen at `ended_after`. It ended at `ended_by` if its outcome is known, else between the two.
lives = Table(
    "lives",
    metadata,
    Column("target", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("started", Double, nullable=False),
    Column("ended_after", Double),
    Column("ended_by", Double),
    Column("outcome", Text),
    Column("cause", Text, nullable=False),
    Index("lives_by_start", "target", "started"),
)

labels = Table(
    "labels",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("target", Text, nullable=False),
    Column("time", Double, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("cause", Text, nullable=False),
    Column("source", Text, nullable=False),
    Index("labels_by_time", "target", "time"),
)

forecasts = Table(
    "forecasts",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("target", Text, nullable=False),
    Column("index_name", Text, nullable=False),
    Column("time", Double, nullable=False),
    Column("restart_at", Double, nullable=False),
    Column("risk", Double, nullable=False),
    Index("forecasts_by_time", "target", "index_name", "time"),
)

actions = Table(
    "actions",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("target", Text, nullable=False),
    Column("time", Double, nullable=False),
    Column("result", Text, nullable=False),
    Column("finished", Double),
    Column("group_name", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Column("index_name", Text, nullable=False),
    Column("level", Double),
    Column("helped", Boolean),
    Index("actions_by_time", "target", "time"),
)

state = Table(
    "state",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("value", Text, nullable=False),
)


def insert_one(connection: Connection, table: Table, row: Mapping[str, object]) -> int:
    """Returns the row's id, without RETURNING, which SQLite lacks before 3.35."""
    key = connection.execute(table.insert(), row).inserted_primary_key
    assert key is not None
    return int(key[0])
