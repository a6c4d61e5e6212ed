"""Problems in which only the diagonal is constrained, such as the relaxation of max-cut."""
