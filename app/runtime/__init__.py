"""Processes, the links between them, jobs and the cache."""
