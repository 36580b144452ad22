"""The first format."""

from alembic import op
from sqlalchemy import Boolean, Column, Double, Index, Integer, LargeBinary, Text

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "series",
        Column("id", Integer, primary_key=True),
        Column("target", Text, nullable=False),
        Column("name", Text, nullable=False),
        Column("counter", Boolean, nullable=False),
        Column("unit", Text, nullable=False),
        Column("limit_value", Double),
        Column("limit_source", Text, nullable=False),
        Column("time_offset", Double, nullable=False),
        Index("series_by_name", "target", "name", "counter", unique=True),
    )
    op.create_table(
        "recent",
        Column("slot", Integer, primary_key=True),
        Column("series_id", Integer, primary_key=True),
        Column("time", Double, primary_key=True),
        Column("value", Double, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "chunks",
        Column("series_id", Integer, primary_key=True),
        Column("first_time", Double, primary_key=True),
        Column("last_time", Double, nullable=False),
        Column("width", Integer, nullable=False),
        Column("points", LargeBinary, nullable=False),
        Index("chunks_by_age", "width", "first_time"),
    )
    op.create_table(
        "lives",
        Column("target", Text, primary_key=True),
        Column("key", Text, primary_key=True),
        Column("started", Double, nullable=False),
        Column("ended_after", Double),
        Column("ended_by", Double),
        Column("outcome", Text),
        Column("cause", Text, nullable=False),
        Index("lives_by_start", "target", "started"),
    )
    op.create_table(
        "labels",
        Column("id", Integer, primary_key=True),
        Column("target", Text, nullable=False),
        Column("time", Double, nullable=False),
        Column("outcome", Text, nullable=False),
        Column("cause", Text, nullable=False),
        Column("source", Text, nullable=False),
        Index("labels_by_time", "target", "time"),
    )
    op.create_table(
        "forecasts",
        Column("id", Integer, primary_key=True),
        Column("target", Text, nullable=False),
        Column("index_name", Text, nullable=False),
        Column("time", Double, nullable=False),
        Column("restart_at", Double, nullable=False),
        Column("risk", Double, nullable=False),
        Index("forecasts_by_time", "target", "index_name", "time"),
    )
    op.create_table(
        "actions",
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
    op.create_table(
        "state",
        Column("kind", Text, primary_key=True),
        Column("key", Text, primary_key=True),
        Column("value", Text, nullable=False),
    )
