"""One graph: the question, its pieces, whose turn it is, and the best bounds."""
