"""Runs in a box of plane waves, for which a step needs no matrix."""
