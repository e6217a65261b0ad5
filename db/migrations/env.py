"""Alembic's entry: runs the migrations inside the transaction that opened the database."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
