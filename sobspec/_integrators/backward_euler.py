"""The backward Euler method."""

from sobspec._integrators.radau import Radau


class BackwardEuler(Radau):
    """u₁ = u₀ + h F(u₁), which is Radau IIA with one stage."""

    name = "backward_euler"
    orders = (1,)
