"""What a caller may say, as graphs."""
