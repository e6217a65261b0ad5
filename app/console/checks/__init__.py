"""The pages and API for checks and written test calls."""
