"""Engines for the clique number: local search from below, and a search tree from above."""
