"""Stationary states of nonlinear equations: ground states, steady states and their branches."""
