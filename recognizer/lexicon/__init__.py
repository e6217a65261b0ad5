"""How names are said and spelled."""
