"""A PostgreSQL database, with a schema and an advisory lock for each shard."""

import re
import zlib

from sqlalchemy import URL, Engine, create_engine, event, func, inspect, select
from sqlalchemy.engine.interfaces import DBAPIConnection
from sqlalchemy.schema import CreateSchema

from advisor.core.errors import AdvisorError
from advisor.store import formats
from advisor.store.database import Database, Role, StoreError, StoreRefused

_CONNECTION_DEFAULTS = {
    "application_name": "rejuvenation-advisor",
    "connect_timeout": "5",
    "tcp_user_timeout": "30000",
    "keepalives_idle": "30",
}
_SESSION = {
    "lock_timeout": "5s",
    # The server has to notice a daemon whose machine has vanished, or its lock would be held for hours.
    "tcp_keepalives_idle": "30",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "3",
}
_MISCONFIGURED = re.compile(r"authentication failed|no password supplied|does not exist|permission denied")


class PostgresSchema(Database):
    def __init__(self, url: URL, name: str, role: Role, shard: str) -> None:
        self._url, self._shard = url, shard
        self._schema = "_".join(["advisor", *re.findall(r"[a-z0-9]+", shard.lower())])
        self._lock_key = zlib.crc32(self._schema.encode())
        reads = self._engine(name).execution_options(
            isolation_level="REPEATABLE READ", postgresql_readonly=True
        )
        writes = self._engine(name)
        if role == "daemon":
            # The lock lasts as long as the connection, so every new connection has to win it again.
            event.listen(writes, "connect", self._claim)
        super().__init__(name, role, reads, writes)

    def _engine(self, name: str) -> Engine:
        url = self._url.set(
            drivername="postgresql+psycopg", query=_CONNECTION_DEFAULTS | dict(self._url.query)
        )
        try:
            engine = create_engine(url, pool_size=1, max_overflow=0, pool_pre_ping=True, hide_parameters=True)
        except ImportError:
            raise AdvisorError(
                f"{name}: PostgreSQL needs the psycopg package. "
                'Install the advisor with its extra: pip install ".[postgresql]".'
            ) from None
        event.listen(engine, "connect", self._set_up, insert=True)
        return engine

    def _set_up(self, connection: DBAPIConnection, _record: object) -> None:
        cursor = connection.cursor()
        for setting in (_SESSION | {"search_path": self._schema}).items():
            cursor.execute("SELECT set_config(%s, %s, false)", setting)
        connection.commit()

    def _claim(self, connection: DBAPIConnection, _record: object) -> None:
        cursor = connection.cursor()
        try:
            # It waits for `lock_timeout`: the session of a daemon that was just killed takes a moment to end.
            cursor.execute("SELECT pg_advisory_lock(%s)", (self._lock_key,))
        except Exception as error:
            if getattr(error, "sqlstate", "") != "55P03":
                raise
            connection.close()
            place = f"shard {self._shard} of this database" if self._shard else "this database"
            raise StoreRefused(
                f"{self.name}: another advisor is already running on {place}. "
                "Stop it, or give this one a `shard` or a `database` of its own."
            ) from None
        connection.commit()

    def _prepare(self) -> None:
        must_change = self._must_change(self._stored_format())
        if self.role == "daemon":
            self._writes.connect().close()
        if must_change:
            with self._writes.begin() as connection:
                connection.execute(select(func.pg_advisory_xact_lock(-self._lock_key)))
                if not inspect(connection).has_schema(self._schema):
                    connection.execute(CreateSchema(self._schema))
                formats.bring_up_to_date(connection)

    def _explain(self, error: BaseException) -> StoreError:
        cause = str(error).strip().partition("\n")[0]
        if self._url.password:
            cause = cause.replace(self._url.password, "***")
        if not self._ready and _MISCONFIGURED.search(cause):
            return StoreRefused(
                f"{self.name}: {cause}. Check `database`, and that its user may create a schema."
            )
        return StoreError(f"{self.name}: {cause}.")
