"""What callers asked for and did not get, and teaching it to the line."""
