"""The Galerkin equations on axes of pieces: their constraints, and what the edges feed in."""
