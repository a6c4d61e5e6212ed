"""Memory, cores, signals, files, the clock and executors."""
