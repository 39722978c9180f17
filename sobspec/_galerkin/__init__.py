"""Equations as matrices in a basis and a norm."""
