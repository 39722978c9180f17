"""Norms, integrals and the checks on them."""
