"""What the engines share: a kernel, its best bounds, and the protocol by which they take turns on it."""
