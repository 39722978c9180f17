"""The Crank–Nicolson method."""

from sobspec._integrators.gauss import Gauss


class CrankNicolson(Gauss):
    """u₁ = u₀ + h F((u₀ + u₁)/2), which is Gauss with one stage.

    For a nonlinear equation this is the implicit midpoint rule: unlike the trapezoidal rule, it
    keeps quadratic invariants.
    """

    name = "crank_nicolson"
    orders = (2,)
