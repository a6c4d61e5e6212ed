"""Problems with linear, second-order and semidefinite cones, as CVXPY hands them over."""
