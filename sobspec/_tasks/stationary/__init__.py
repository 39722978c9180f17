"""Eigenvalues and steady states."""
