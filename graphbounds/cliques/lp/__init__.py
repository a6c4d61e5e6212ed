"""The clique LP: its rows and cuts, its exact duals, and the engines that solve it by the simplex method."""
