"""The engine for the relaxations, and the iterations that solve them."""
