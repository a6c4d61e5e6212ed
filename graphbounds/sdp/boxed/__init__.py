"""The splitting for models in which each entry of a block depends on one variable at most."""
