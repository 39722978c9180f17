"""The kinds of matrix that a family gives: banded, in pieces, or known by products."""
