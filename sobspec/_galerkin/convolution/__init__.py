"""Fourier multipliers on a space: their matrices, and their values on a grid or a mesh."""
