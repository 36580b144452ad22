"""Tell which format a database has, and bring it to the present one."""

from pathlib import Path

from sqlalchemy import Connection, insert, inspect, select

from advisor.store import schema

MIGRATIONS = Path(__file__).with_name("migrations")


def format_of(connection: Connection) -> int | None:
    """The format's number: 0 for an empty database, and None for someone else's."""
    inspector = inspect(connection)
    tables = inspector.get_table_names() + inspector.get_view_names()
    if schema.version.name not in tables:
        return None if tables else 0
    number = str(connection.scalar(select(schema.version.c.version_num)))
    return int(number) if number.isdecimal() else None


def bring_up_to_date(connection: Connection) -> None:
    """Create or upgrade the tables, within the connection's transaction.

    A new database gets the present tables at once, so Alembic (10 MB) is loaded only to upgrade.
    """
    found = format_of(connection)
    if found == 0:
        schema.metadata.create_all(connection)
        schema.version.create(connection)
        connection.execute(insert(schema.version).values(version_num=str(schema.FORMAT)))
    elif found != schema.FORMAT:
        migrate(connection)


def migrate(connection: Connection) -> None:
    """Run every revision that the database has not had."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
