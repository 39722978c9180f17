"""The numerical linear algebra that the methods share."""
