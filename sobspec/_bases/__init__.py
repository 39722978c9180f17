"""Orthonormal systems on the line."""
