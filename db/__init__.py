"""Listings and call records."""
