"""A-stable one-step methods."""
