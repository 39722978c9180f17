"""Axes made of pieces: half-lines, intervals, radii, and lines with breaks.

`span` is what an axis covers, `polynomials` the functions of one piece, and `chain` the family of
them all. `subspace` joins the pieces and imposes boundary conditions, and `layout` chooses them.
"""
