"""Whole calls without a telephone: recorded and simulated callers, and their scores."""
