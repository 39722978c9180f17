"""The errors of eigenpairs and steady states."""
