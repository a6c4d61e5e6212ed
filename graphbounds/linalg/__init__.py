"""The only place that calls BLAS and LAPACK, always SciPy's, so that one thread pool does all the work."""
