"""Runs the revisions inside the caller's transaction, so that an upgrade is whole or not at all."""

from alembic import context

from advisor.store import schema

context.configure(
    connection=context.config.attributes["connection"],
    version_table=schema.version.name,
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()
