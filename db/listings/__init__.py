"""Listings: their fields, their history, and finding and editing them."""
