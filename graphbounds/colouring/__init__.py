"""Engines for the chromatic number: local search from above; cones, refutations and the fractional bound from below."""
