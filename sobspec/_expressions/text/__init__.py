"""Reading and writing the text of expressions."""
