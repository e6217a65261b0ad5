"""The server: the switchboard, the engine and the database, kept in step."""
