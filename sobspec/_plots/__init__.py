"""Figures of runs and of bases."""
