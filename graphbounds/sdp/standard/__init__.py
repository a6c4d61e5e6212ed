"""The methods for a problem in standard form, which solve normal equations."""
