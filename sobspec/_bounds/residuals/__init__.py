"""Norms of residuals: exact within a basis, by quadrature beside it, and by intervals beyond it."""
