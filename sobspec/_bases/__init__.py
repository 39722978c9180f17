"""Orthonormal systems on the line.

`family` is the contract of an L²-orthonormal family, `frame` places one on the line, and
`catalogue` lists them. `hermite` and `laguerre` are the families in closed form.
"""
