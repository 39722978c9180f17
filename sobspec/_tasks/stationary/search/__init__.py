"""Finding a basis for states that are not yet known."""
