"""From the `database` setting, a path or a URL, to the database that it names."""

from pathlib import Path

from advisor.core.database_url import parse_database_url, shown
from advisor.store.database import Database, Role
from advisor.store.postgresql import PostgresSchema
from advisor.store.sqlite import SqliteFile


def locate(database: str, role: Role, shard: str = "") -> Database:
    """The database, not yet opened. Raises `InputError` for a setting that cannot name one."""
    if "://" not in database:
        return SqliteFile(Path(database).expanduser(), role)
    url = parse_database_url(database)
    if url.get_backend_name() == "sqlite":
        return SqliteFile(Path(str(url.database)), role)
    return PostgresSchema(url, shown(database), role, shard)
