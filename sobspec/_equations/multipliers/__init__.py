"""Fourier multipliers: what a symbol or a kernel is like, and its action on plane waves."""
