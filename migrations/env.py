"""Alembic runs this on the connection that `alembic_config` was given."""

from alembic import context

from quaylife.store.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
context.run_migrations()
