"""The synthetic voice."""
