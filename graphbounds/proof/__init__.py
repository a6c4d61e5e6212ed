"""How the solver turns an iterate into a bound that rounding cannot fool."""
