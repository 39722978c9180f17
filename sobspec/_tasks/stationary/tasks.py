"""The tasks without time."""

from sobspec._tasks.stationary.eigen import eigen
from sobspec._tasks.stationary.steady import steady

__all__ = ["eigen", "steady"]
