"""Rounding-safe proofs, certificates and their checker."""
