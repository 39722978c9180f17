"""Fitting a frame to given functions: its scale, centre, carrier wave and size."""
