"""The listings that a call can reach, in flat arrays that can be memory-mapped."""
