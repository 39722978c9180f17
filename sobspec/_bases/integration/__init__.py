"""Integrals over the line that panels alone cannot do."""
