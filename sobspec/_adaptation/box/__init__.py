"""Placing, moving and growing a box."""
