"""Colourings that do not fit: why not, the best that does, and the least change. See docs/questions.md."""
