"""One graph from start to end: reduce, iterate, prove, branch, keep the best."""
