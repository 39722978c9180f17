"""The spectrum of the linearisation about a steady state."""
