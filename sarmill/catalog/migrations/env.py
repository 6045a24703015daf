"""Runs the migrations in the transaction that `Database` has opened."""

from alembic import context

from sarmill.catalog.tables import metadata

context.configure(context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
context.run_migrations()
