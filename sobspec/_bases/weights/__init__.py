"""Weights on the wave numbers, and their orthonormal polynomials."""
