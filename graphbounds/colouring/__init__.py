"""Engines for the chromatic number: local search from above, and the ratio bound from below."""
