"""ϑ₊ and ϑ̄₊ with Boros–Hammer inequalities, and with rows for pairs."""
