"""The pages and API for the running line."""
