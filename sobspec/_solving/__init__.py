"""Runs: the choice of basis, error control and the monitor."""
