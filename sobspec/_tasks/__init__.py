"""What a user can ask for: an evolution in time, eigenvalues or a steady state."""

from sobspec._tasks.evolution.run import between
from sobspec._tasks.nonlinear.choice import is_nonlinear, nonlinear_state
from sobspec._tasks.proving import equation_rate, error_bound, evolve
from sobspec._tasks.stationary.eigen import eigen
from sobspec._tasks.stationary.steady import steady

__all__ = [
    "between",
    "eigen",
    "equation_rate",
    "error_bound",
    "evolve",
    "is_nonlinear",
    "nonlinear_state",
    "steady",
]
