"""The pages and API for listings and their history."""
