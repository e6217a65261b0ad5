"""The pages and API for importing a file."""
