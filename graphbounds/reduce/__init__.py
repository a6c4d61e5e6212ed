"""A graph to smaller graphs."""
