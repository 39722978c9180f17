"""The paper's systems, which are orthonormal in a Sobolev norm and not in L²."""
