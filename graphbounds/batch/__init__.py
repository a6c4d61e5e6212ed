"""Many graphs: lazy input, executors and resumable tables."""
