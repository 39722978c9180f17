"""The user's Python numbers and functions in a tree."""
