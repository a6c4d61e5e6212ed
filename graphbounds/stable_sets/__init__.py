"""Engines for the stable sets of a sparse graph, which are the cliques of an H that is too full to hold."""
