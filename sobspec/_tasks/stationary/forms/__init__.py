"""Other forms of an equation, with the same states, that a basis can carry."""
