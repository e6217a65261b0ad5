"""Finds what in a directory and its settings will go wrong for callers, before any has called."""
