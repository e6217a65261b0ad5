"""How it was said: pitch, accents, boundaries and the end of a turn."""
