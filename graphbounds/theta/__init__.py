"""The relaxations, and the iterations that solve them."""
