"""Reductions, cliques and colourings."""
