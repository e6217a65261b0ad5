"""Finds the few names that are worth scoring exactly."""
