"""PDEs on the whole real line by Sobolev-orthonormal spectral methods."""
